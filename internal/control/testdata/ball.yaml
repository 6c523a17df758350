# A ball on a plate (Richter, doctoral thesis, ETH Zurich, 2012) rolls at its speed
# limit to a place just before the edge.
period: 0.01
steps: 300
plant: {type: linear, A: [[1, 0.01], [0, 1]], B: [-0.0004, -0.0701], x0: [-0.19, 0]}
controller:
  type: mpc
  horizon: 15
  Q: [100, 10]
  R: 1
  u_min: -0.0524
  u_max: 0.0524
  x_min: [-0.2, -0.1]
  x_max: [0.01, 0.1]
