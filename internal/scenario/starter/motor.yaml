# A DC motor's speed under PI control, with the plant as a transfer function.
# Try: veriloop check motor.yaml, then veriloop run motor.yaml --fast
version: 1
period: 0.05          # seconds between measurements
duration: 8           # seconds, missed periods included

plant:
  type: tf            # from volts to rad/s: 2 / (s² + 12 s + 20.02)
  num: [2]
  den: [1, 12, 20.02]
  continuous: true    # powers of s, sampled with a zero-order hold
  # noise: 0.002                    # deviation of each measurement
  # disturbance: "t > 6 ? -3 : 0"   # added to u

controller:
  type: pi            # on the error r − y
  kp: 30
  ki: 70
  u_min: -48          # the robot clips u, and the integral does not wind up
  u_max: 48

reference:
  formula: "t < 4 ? 1 : 0.5"   # or constant: 1, or samples: file.csv
  clock: time                  # it goes on during a missed period

names: {y: ["speed [rad/s]"], u: ["voltage [V]"]}

crypto:
  scheme: paillier    # or bgv, which hides the gains too
  key_bits: 2048

verify:               # or none, to see what an attack would do
  decoys: 1
  fingerprint: true

after_stop: 2         # after an alarm, go on simulating for 2 s with u = 0
# network: {delay: 0.02, jitter: 0.005, loss: 0.05}   # of each round trip
