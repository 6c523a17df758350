# The Cessna Citation (Maciejowski, Predictive Control with Constraints) climbs by
# 400 m, within limits on its elevator and its pitch. Radians stand beside metres.
period: 0.25
steps: 80
plant:
  type: linear
  continuous: true
  A: [[-1.2822, 0, 0.98, 0], [0, 0, 1, 0], [-5.4293, 0, -1.8366, 0], [-128.2, 128.2, 0, 0]]
  B: [-0.3, 0, -17, 0]
controller:
  type: mpc
  Q: 1
  R: 10
  u_min: -0.262
  u_max: 0.262
  x_min: [null, -0.349, null, null]
  x_max: [null, 0.349, null, null]
reference: {constant: [0, 0, 0, 400]}
