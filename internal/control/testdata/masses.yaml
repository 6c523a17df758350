# Six masses on springs, with three actuators between them (Wang and Boyd, Fast
# Model Predictive Control Using Online Optimization, 2010). The start is ours.
period: 0.5
steps: 60
plant:
  type: linear
  continuous: true
  A: [[0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0],
      [0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0],
      [0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0],
      [0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0],
      [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0],
      [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1],
      [-2, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0],
      [1, -2, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0],
      [0, 1, -2, 1, 0, 0, 0, 0, 0, 0, 0, 0],
      [0, 0, 1, -2, 1, 0, 0, 0, 0, 0, 0, 0],
      [0, 0, 0, 1, -2, 1, 0, 0, 0, 0, 0, 0],
      [0, 0, 0, 0, 1, -2, 0, 0, 0, 0, 0, 0]]
  B: [[0, 0, 0], [0, 0, 0], [0, 0, 0], [0, 0, 0], [0, 0, 0], [0, 0, 0], [1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, 0, 1], [0, -1, 0], [0, 0, -1]]
  x0: [3.5, 3.5, 0, 0, -3, 2, 0, 0, 0, 0, 0, 0]
controller:
  type: mpc
  horizon: 30
  Q: 1
  R: 1
  u_min: -0.5
  u_max: 0.5
  x_min: [-4, -4, -4, -4, -4, -4, null, null, null, null, null, null]
  x_max: [4, 4, 4, 4, 4, 4, null, null, null, null, null, null]
