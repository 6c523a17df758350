# A law of your own formulas swings a pendulum up.
# Try: veriloop check nonlinear.yaml, then veriloop run nonlinear.yaml --fast
version: 1
period: 0.02          # seconds between measurements
duration: 5           # seconds, missed periods included

plant:
  type: ode
  dx: ["x2", "9.81*sin(x1) - 0.1*x2 + u1"]   # formulas of x1…, u1… and t
  x0: [3, 0]          # the angle from upright, and its rate

controller:
  type: nonlinear
  terms: ["sin(y1)", "y1", "y2"]   # the robot computes these, from xc1…, r1… and y1…
  K: [-9.81, -4, -3.9]             # the cloud computes u = K·terms: against gravity, a spring, a damper

names: {y: ["angle [rad]", "rate [rad/s]"], u: ["torque [N m]"]}

crypto: {scheme: bgv} # the cloud sees neither the terms nor K
