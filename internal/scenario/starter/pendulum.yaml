# State feedback balances a pendulum on a cart, with the plant as matrices.
# Try: veriloop check pendulum.yaml, then veriloop run pendulum.yaml --fast
version: 1
period: 0.02          # seconds between measurements
duration: 6           # seconds, missed periods included
on_miss: hold         # for an unstable plant, zero force is not the safer input

plant:
  type: linear
  continuous: true    # dx/dt = A·x + B·u, sampled with a zero-order hold
  # A matrix may also be typed as in MATLAB, or be a file: A.csv, A.npy, model.mat:A
  A: [[0, 1, 0, 0], [0, 0, -0.981, 0], [0, 0, 0, 1], [0, 0, 21.582, 0]]
  B: [0, 1, 0, -2]
  x0: [0, 0, 0.1, 0]  # all of x is measured, unless C is given

controller:
  type: statespace    # xc⁺ = A·xc + B·y + E·r, and u = C·xc + D·y + F·r
  D: [2.8011, 3.7841, 34.4921, 7.5977]   # for u = −K·x, write −K here

names:
  y: ["position [m]", "speed [m/s]", "angle [rad]", "rate [rad/s]"]
  u: ["force [N]"]

crypto:
  scheme: bgv         # the cloud sees neither the signals nor the gains
  delta: 1e-5         # the step in which signals are quantised
