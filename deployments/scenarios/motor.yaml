# A DC motor's speed under a lag compensator, both as transfer functions in s.
version: 1
period: 20ms
steps: 250
plant: {type: tf, num: 2, den: [1, 12, 20.02], continuous: true}
controller:
  name: motor
  type: tf
  num: [50, 50]
  den: [1, 0.01]
  continuous: true
  u_min: -12   # volts
  u_max: 12
reference: {constant: 0.1}
crypto: {scheme: bgv}
