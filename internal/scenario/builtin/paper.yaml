# The paper's own key length and decoys, and no fingerprint. This is weak.
version: 1
period: 0.15
plant: {type: diffdrive}
controller: {name: pi, type: pi, kp: 4, ki: 0.2}
reference:
  speed: 0.09
  waypoints: [
    [0, 0], [0.32, 0.3], [0.62, 0.52], [0.86, 0.56], [1.02, 0.4], [1.1, 0.09],
    [1.07, -0.26], [0.95, -0.51], [0.75, -0.57], [0.48, -0.42], [0.16, -0.15], [-0.16, 0.14],
    [-0.48, 0.36], [-0.75, 0.43], [-0.95, 0.36], [-1.07, 0.17], [-1.1, -0.06], [-1.02, -0.28],
    [-0.86, -0.41], [-0.62, -0.41], [-0.32, -0.27], [0, 0]]
crypto: {key_bits: 1024}
verify:
  decoys: 1
  fingerprint: false
  pool:
    - {xc: [0, 0], r: [2.5, 2.5], y: [2, 2]}
    - {xc: [5, 5], r: [0, 0], y: [1, 1]}
