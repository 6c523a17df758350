# Five cars follow each other by radar. Through the cloud, each also hears the first car's speed, and
# so brakes before the car ahead does. When the cloud is gone, the radar alone keeps the gap.
# Try: veriloop sweep platoon.yaml --vary network.loss=0,0.1,0.3,0.5
version: 1
period: 0.1
duration: 40
deadline: 0.05

params: {rest: 10, headway: 0.6, start: 0}   # the gap at rest in m, and what it gains in s

world:
  type: ode
  x0: [start, 15 + 0*start]
  let:
    place: "x[1..members]"
    speed: "x[members + 1..2*members]"
  dx: [speed, "max(u, -5*speed)"]      # brakes stop a car, and do not reverse it
  # The last two are the radar's: the gap, and how fast it opens. The first car sees nothing.
  y: [place, speed, "[0, -diff(place)]", "[0, -diff(speed)]"]

controller:
  type: team
  name: platoon
  share: {speed: y2}
  results: {first_speed: {of: speed, weights: {from: lead}}}
  let:
    radar: 0.8*(y3 - rest - headway*speed) + 1.5*y4
    warning: clip(0.5*(first_speed - speed), -2, 1)   # bounded, so that a lie cannot close the gap
  u: radar + warning
  u_min: -6
  u_max: 2

on_miss: local
fallback: {type: nonlinear, terms: "0.8*(y3 - rest - headway*y2) + 1.5*y4", K: 1}
safe_input: -2         # brake

names:
  y: ["position [m]", "speed [m/s]", "gap [m]", "opening speed [m/s]"]
  u: ["acceleration [m/s²]"]
metrics: [{name: "least gap [m]", of: "min(-diff(y1))", at_least: 2}]

robots:
  lead:                # follows the set speed
    reference: {formula: "t < 5 ? 15 : t < 25 ? 20 : 12", clock: time}
    controller: {u: 0.35*(r1 - speed)}
    fallback: {terms: 0.35*(r1 - y2)}
    names: {r: ["set speed [m/s]"]}
  car2: {params: {start: -19}}
  car3: {params: {start: -35}}
  car4: {params: {start: -54}}
  car5: {params: {start: -70}}
