# Four machines on a ring of tie lines keep the grid's frequency after a step in the load, and share
# that load evenly. This is distributed averaging integral control, on top of each machine's droop.
# Try: veriloop run microgrid.yaml --fast --attack starve --attack-robot east --attack-from 100
version: 1
period: 0.1
duration: 30
link_timeout: 0        # the droop alone keeps a machine safe

params: {inertia: 1, droop: 2, tie: 5, load: 0, restore: 2, agree: 1}   # per unit

world:                 # the swing equations: angles and frequencies, against the nominal ones
  type: ode
  x0: [0, 0, 0, 0, 0, 0, 0, 0]
  inputs: 4
  let:
    angle: "x[1..4]"
    frequency: "x[5..8]"
    inflow: "tie*(sin(angle[[2, 3, 4, 1]] - angle) + sin(angle[[4, 1, 2, 3]] - angle))"
    demand: "t >= 2 ? load : 0"
  dx: [frequency, "(u - droop*frequency + inflow - demand)/inertia"]
  y: frequency

controller:
  type: team
  name: microgrid
  states: 1            # the power that this machine adds
  share: {power: xc1, one: 1}
  results:
    their_power: {of: power, weights: ring}
    neighbours: {of: one, weights: ring}
  quorum: 1
  let:
    # A machine that gets no result keeps its state, and would hold the others back.
    disagreement: "served == present ? their_power - neighbours*power : 0"
  next: "clip(power + 0.1*(agree*disagreement - restore*y1), -2, 2)"
  u: power

names: {y: ["frequency error [pu]"], u: ["added power [pu]"]}
metrics:
  - {name: "mean frequency error [pu]", of: mean(y1), at_least: -0.25, at_most: 0.25}
  - {name: "disagreement [pu]", of: max(u1) - min(u1)}

robots:
  north: {params: {load: 0.9, inertia: 1.5}}
  east: {}
  south: {params: {load: 0.3, inertia: 0.8}}
  west: {}
