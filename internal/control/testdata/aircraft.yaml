# The unstable AFTI-16 aircraft (Kapasouris, Athans and Stein, 1990) pitches up by
# 10°, with its angle of attack within 0.5°. The weights span six decades.
period: 0.05
steps: 80
plant:
  type: linear
  continuous: true
  A: [[-0.0151, -60.5651, 0, -32.174], [-0.0001, -1.3411, 0.9929, 0], [0.00018, 43.2541, -0.86939, 0], [0, 0, 1, 0]]
  B: [[-2.516, -13.136], [-0.1689, -0.2514], [-17.251, -1.5766], [0, 0]]
controller:
  type: mpc
  Q: [1e-4, 100, 1e-3, 100]
  P: [1e-4, 100, 1e-3, 100]
  R: 0.01
  u_ref: 0
  u_min: -25
  u_max: 25
  x_min: [null, -0.5, null, -100]
  x_max: [null, 0.5, null, 100]
reference: {constant: [0, 0, 0, 10]}
