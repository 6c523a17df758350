# A wheeled robot follows waypoints under PI control, simulated or real.
# Try: veriloop run khepera.yaml --http 127.0.0.1:8080
# This is not the built-in scenario of `veriloop run khepera`, which drives a figure of eight.
version: 1
period: 0.15          # seconds between measurements; the path sets the number of steps

plant:
  type: diffdrive     # for a real Khepera IV: type: khepera, with port: /dev/rfcomm0
  wheel_radius: 0.021 # m
  axle: 0.1047        # m
  lookahead: 0.1      # y is the point that lies so far ahead of the axle, and u its velocity
  max_wheel_speed: 38.7   # rad/s
  # x0: [0, -0.1, 0]  # x, y and heading; by default the start of the path

controller:
  type: pi
  kp: 4
  ki: 0.2

reference:
  speed: 0.09         # m/s
  waypoints: [[0, 0], [0.4, 0], [0.55, 0.15], [0.55, 0.4], [0.4, 0.55], [0, 0.55], [-0.15, 0.4], [-0.15, 0.2]]
  # In place of those two, a recorded log:
  # poses: {file: odom.csv, time: stamp}

crypto:
  scheme: paillier    # or bgv, which hides the gains too
  key_bits: 2048

verify:
  decoys: 1
  fingerprint: true

# Before a real robot moves, set these too:
# deadline: 0.08        # a later reply is a miss, and the wheels stop
# actuate: at_deadline  # so the cloud has no say in when an input acts
