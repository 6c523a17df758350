# A stage in micrometres and seconds, driven in kilonewtons: units at their worst.
period: 0.002
steps: 200
plant: {type: linear, continuous: true, A: [[0, 1], [0, -2]], B: [0, 2e8]}
controller: {type: mpc, horizon: 20, Q: [1, 1e-5], R: 1e6, u_min: -0.02, u_max: 0.02, x_min: [null, -50000], x_max: [null, 50000]}
reference: {constant: [10000, 0]}
