# A nonlinear law swings a pendulum up. It cancels gravity, and then acts as a
# spring and a damper. The robot computes the terms, and the cloud weighs them.
version: 1
period: 0.02
steps: 250
plant:
  type: ode
  dx: ["x2", "9.81*sin(x1) - 0.1*x2 + u1"]   # x1 is the angle from upright
  x0: [3, 0]
controller:
  name: swing-up
  type: nonlinear
  terms: ["sin(y1)", "y1", "y2"]
  K: [-9.81, -4, -3.9]
