# MPC brings an inverted pendulum upright, within bounds on its torque, angle and
# speed. The problem is that of "Variational Encrypted Model Predictive Control"
# (arXiv:2603.19450). The cloud sees neither the signals nor the gains.
version: 1
period: 0.05
steps: 40
plant:
  type: linear
  continuous: true
  A: [[0, 1], [19.62, 0]]   # the angle from upright, and its rate
  B: [0, 20]
  x0: [0.3, 0.1]
controller:
  name: mpc-pendulum
  type: mpc
  horizon: 10
  Q: [50, 5]
  R: 0.1
  P: [100, 10]
  u_min: -1
  u_max: 1
  x_min: [-0.5, -0.8]
  x_max: [0.5, 0.8]
crypto: {scheme: bgv}
