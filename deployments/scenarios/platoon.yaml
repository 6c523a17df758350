# Five cars keep 10 m apart. Each hears only of the one before it, through the cloud.
# Try: veriloop check platoon.yaml, then veriloop run platoon.yaml --fast
version: 1
period: 0.1
duration: 40

params: {gap: 10, leads: 0}

plant:                 # position and speed, from acceleration
  type: linear
  A: [[0, 1], [0, 0]]
  B: [0, 1]
  continuous: true

controller:
  type: team
  name: platoon
  share: [y1, y2]
  weights: chain       # z is the position and speed of the car before
  # The first follows the set speed. The others keep half a second more than the gap,
  # so that a change of speed dies away along the platoon. While any car goes unserved,
  # all brake as it does.
  u: >-
    served < members && t > 0 ? -2
    : leads ? 0.35*(r1 - y2)
    : 1.2*(z1 - y1 - gap - 0.5*y2) + 1.8*(z2 - y2)
  u_min: -4
  u_max: 2

reference:
  formula: "t < 5 ? 15 : t < 25 ? 20 : 12"   # the set speed
  clock: time

safe_input: -2         # brake
link_timeout: 3        # before this model would drive backwards

names: {r: ["set speed [m/s]"], y: ["position [m]", "speed [m/s]"], u: ["acceleration [m/s²]"]}

robots:
  lead: {plant: {x0: [0, 15]}, params: {leads: 1}}
  car2: {plant: {x0: [-19, 15]}}
  car3: {plant: {x0: [-35, 15]}}
  car4: {plant: {x0: [-54, 15]}}
  car5: {plant: {x0: [-70, 15]}}
