# An inverted pendulum (0.1 kg at 0.5 m) on a cart of 1 kg, linearised upright.
# The state is position, speed, angle and angular speed, and all of it is measured.
# The law is static feedback with no reference: LQR with weights diag(10, 1, 10, 1) and 1.
version: 1
period: 20ms
steps: 400
on_miss: hold  # for an unstable plant, zero force is not the safer input
plant:
  type: linear
  continuous: true
  A:
    - [0, 1, 0, 0]
    - [0, 0, -0.981, 0]
    - [0, 0, 0, 1]
    - [0, 0, 21.582, 0]
  B: [0, 1, 0, -2]
  x0: [0, 0, 0.1, 0]
controller:
  name: pendulum
  type: statespace
  D: [2.8011, 3.7841, 34.4921, 7.5977]
crypto: {delta: 1e-6}
