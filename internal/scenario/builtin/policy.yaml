# A small neural network lifts a pendulum from 69° and holds it upright.
# The cloud sees neither the signals nor the weights.
version: 1
period: 0.02
steps: 200
plant:
  type: ode
  dx: ["x2", "9.81*sin(x1) - 0.1*x2 + 15*u1"]   # x1 is the angle from upright
  x0: [1.2, 0]
controller:
  name: policy
  type: network
  model: builtin:pendulum   # 2-16-16-1 with tanh; or the name of an ONNX file
  input: [y]
  u_min: -1
  u_max: 1
crypto: {scheme: bgv}
