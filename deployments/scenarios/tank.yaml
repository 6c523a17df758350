# Johansson's quadruple tank at its minimum-phase operating point. Levels (cm),
# pump voltages and sensor voltages are deviations from that point.
#
# The controller's state is an observer's estimate of the four levels, then the
# summed errors of both outputs. Its gains are LQR designs, with weights
# diag(1, 1, 0, 0, 0.02, 0.02) and I for the feedback, 0.1·I and I for the observer.
version: 1
period: 1
steps: 300
plant:
  type: linear
  continuous: true
  A:
    - [-0.016129, 0, 0.0434783, 0]
    - [0, -0.0111111, 0, 0.0333333]
    - [0, 0, -0.0434783, 0]
    - [0, 0, 0, -0.0333333]
  B:
    - [0.08325, 0]
    - [0, 0.0628125]
    - [0, 0.0478571]
    - [0.0312188, 0]
  C: [[0.5, 0, 0, 0], [0, 0.5, 0, 0]]
  x0: [-1, 0.5, 0, 0]
controller:
  name: tank
  type: statespace
  A: tank/A.csv
  B: tank/B.csv
  C: tank/C.csv
  E: [[0, 0], [0, 0], [0, 0], [0, 0], [1, 0], [0, 1]]
reference: {constant: [1, 0.5]}
crypto: {delta: 1e-4, gain_delta: 1e-6}   # with scheme: bgv, these steps allow signals up to ±293
