version: 1
name: "bob"
role: robot
certificate: "ed3f17041389d576c7cd0c83b5a0f21c0469113b6e9fc9315bfb6d398dd05aaf"
