# The published scheme, with two listed decoys and no fingerprint. It is weak.
# Try: veriloop run paper.yaml --fast --attack swap
# This is not the built-in scenario of `veriloop run paper`, which drives a figure of eight.
version: 1
period: 0.15
duration: 45          # seconds, missed periods included

plant: {type: diffdrive, x0: [0.4, 0, 1.5708]}   # x, y and heading

controller: {type: pi, kp: 4, ki: 0.2}

reference:            # a circle, for the point 0.1 m ahead of the axle
  formula: ["0.4*cos(0.2*t + 0.25)", "0.4*sin(0.2*t + 0.25)"]

crypto: {key_bits: 1024}

verify:               # remove this section for the default checks
  decoys: 1           # sent beside the real column, in a random order
  fingerprint: false
  pool:               # a decoy is a controller state, a reference and a measurement
    - {xc: [0, 0], r: [2.5, 2.5], y: [2, 2]}
    - {xc: [5, 5], r: [0, 0], y: [1, 1]}
