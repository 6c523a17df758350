# The cart and pendulum of the University of Michigan's control tutorials moves by
# 1 m, within limits of our own on its force and its tilt.
period: 0.05
steps: 100
plant:
  type: linear
  continuous: true
  A: [[0, 1, 0, 0], [0, -0.1818, 2.6727, 0], [0, 0, 0, 1], [0, -0.4545, 31.1818, 0]]
  B: [0, 1.8182, 0, 4.5455]
controller:
  type: mpc
  horizon: 20
  Q: [5000, 0, 100, 0]
  R: 1
  u_min: -5
  u_max: 5
  x_min: [null, null, -0.15, null]
  x_max: [null, null, 0.15, null]
reference: {constant: [1, 0, 0, 0]}
