# Five cars keep 10 m apart. Each hears only of the one before it, through the cloud.
# Try: veriloop check platoon.yaml, then veriloop run platoon.yaml --fast
version: 1
period: 0.1
duration: 40

params: {gap: 10}

plant:                 # position and speed, from acceleration
  type: linear
  A: [[0, 1], [0, 0]]
  B: [0, 1]
  continuous: true

controller:
  type: team
  name: platoon
  share: {place: y1, speed: y2}
  results:               # of the car before
    place_ahead: {of: place, weights: chain}
    speed_ahead: {of: speed, weights: chain}
  let:
    distance: place_ahead - place
    cruise: 0.35*(r1 - speed)
    # Half a second more than the gap lets a change of speed die away along the platoon.
    follow: 1.2*(distance - gap - 0.5*speed) + 1.8*(speed_ahead - speed)
    unserved: served < members and t > 0   # some car brakes for want of a result
  u: "unserved ? -2 : seat == 1 ? cruise : follow"
  u_min: -4
  u_max: 2

reference:
  formula: "t < 5 ? 15 : t < 25 ? 20 : 12"   # the set speed
  clock: time

safe_input: -2         # brake
link_timeout: 3        # before this model would drive backwards

names: {r: ["set speed [m/s]"], y: ["position [m]", "speed [m/s]"], u: ["acceleration [m/s²]"]}

robots:
  lead: {plant: {x0: [0, 15]}}
  car2: {plant: {x0: [-19, 15]}}
  car3: {plant: {x0: [-35, 15]}}
  car4: {plant: {x0: [-54, 15]}}
  car5: {plant: {x0: [-70, 15]}}
