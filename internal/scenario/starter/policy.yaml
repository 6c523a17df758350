# A neural network lifts a pendulum, with the plant as differential equations.
# Try: veriloop check policy.yaml, then veriloop run policy.yaml --fast
version: 1
period: 0.02          # seconds between measurements
duration: 4           # seconds, missed periods included

plant:
  type: ode
  dx: ["x2", "9.81*sin(x1) - 0.1*x2 + 15*u1"]   # formulas of x1…, u1… and t
  x0: [1.2, 0]        # the angle from upright, and its rate

controller:
  type: network
  model: builtin:pendulum   # or your own ONNX file, a chain of dense layers
  input: [y]          # what is joined into its input: any of r, y, e and u
  scale: 1            # u = scale·output + offset
  u_min: -1
  u_max: 1

names: {y: ["angle [rad]", "rate [rad/s]"], u: ["torque [share of the most]"]}

crypto: {scheme: bgv} # the cloud sees neither the signals nor the weights
