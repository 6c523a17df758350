version: 1
period: 0.15
steps: 10
link_timeout: 10
on_miss: stop
plant: {type: diffdrive, wheel_radius: 0.021, axle: 0.1047, lookahead: 0.1, max_wheel_speed: 38.7, x0: [0, 0, 0]}
controller: {name: pi, type: pi, kp: 4, ki: 0.2}
reference: {waypoints: [[0, 0], [1, 0.5], [2, 0]], speed: 0.09}
crypto: {key_bits: 1024, delta: 0.0001, gain_delta: 0.0001}
verify: {decoys: 1, pool: 64, fingerprint: true}
