version: 1
name: "ann"
role: robot
certificate: "491164dfb240b893e833ad9deb30ce750a50524795ed000167eb5d21c8c27021"
