# A real TurtleBot follows waypoints, through rosbridge on ROS 1 or 2.
# Put in your bridge, then: veriloop check ros.yaml --probe
version: 1
period: 0.15          # the path sets the number of steps
deadline: 0.08        # a later reply is a miss, and the wheels stop
actuate: at_deadline  # so the cloud has no say in when an input acts
sample_timeout: 0     # wait for a device that is away, for ever

plant:
  type: ros
  bridge: ws://turtlebot.example:9090
  # The law sees the point that lies lookahead metres before the robot.
  wheeled: {lookahead: 0.1, max_speed: 0.22, max_turn: 2.8}
  # The pose comes from /odom, and the speeds go to /cmd_vel as a Twist. For a TwistStamped:
  # u:
  #   - {topic: /cmd_vel, message: geometry_msgs/msg/TwistStamped, field: twist.linear.x}
  #   - {topic: /cmd_vel, message: geometry_msgs/msg/TwistStamped, field: twist.angular.z}

controller:
  type: pi
  kp: 4
  ki: 0.2

reference:            # in the frame of /odom, so start the robot at its origin
  speed: 0.09         # m/s
  waypoints: [[0, 0], [0.4, 0], [0.55, 0.15], [0.55, 0.4], [0.4, 0.55], [0, 0.55]]
