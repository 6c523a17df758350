# The textbook double integrator, which must brake early to stay behind a wall.
period: 1
steps: 25
plant: {type: linear, A: [[1, 1], [0, 1]], B: [0.5, 1], x0: [-4.9, -0.5]}
controller: {type: mpc, horizon: 5, Q: 1, R: 0.01, u_min: -1, u_max: 1, x_min: -5, x_max: [0, 1.5]}
