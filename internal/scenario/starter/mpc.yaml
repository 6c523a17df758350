# Model predictive control moves a mass to its target, within bounds on force and speed.
# Try: veriloop check mpc.yaml, then veriloop run mpc.yaml --fast
# This is not the built-in scenario of `veriloop run mpc`, a wheeled robot on a figure of eight.
version: 1
period: 0.1           # seconds between measurements
duration: 8           # seconds, missed periods included

plant:
  type: linear
  continuous: true
  A: [[0, 1], [0, 0]] # position and speed; MPC needs all of the state measured
  B: [0, 1]

controller:
  type: mpc           # its model is the plant's, unless A and B are given here
  horizon: 15
  Q: [10, 1]          # the diagonal of the weight on the state
  R: 0.1              # the weight on the input
  u_min: -1
  u_max: 1
  x_min: [null, -0.5] # null is no bound
  x_max: [null, 0.5]
  rounds: 10          # verified round trips to the cloud in each period

reference: {constant: [2, 0]}   # the target state

names: {y: ["position [m]", "speed [m/s]"], u: ["force [N]"]}

crypto: {scheme: bgv} # the cloud sees neither the signals nor the problem
