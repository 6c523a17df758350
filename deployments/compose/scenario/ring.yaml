# Three simulated integrators agree on one value. No single cloud can read them, or stop them.
# To change it while it runs, edit this file and give it a later effective.
version: 1
effective: 2026-01-01T00:00:00Z
period: 0.5
link_timeout: 0
clouds: 3
crypto: {split: true}
on_tamper: skip
plant: {type: linear, continuous: true, A: 0, B: 1}
controller:
  type: team
  share: [y1]
  weights: all
  u: ["0.1*(z1/members - y1)"]
robots:
  r1: {plant: {x0: [0]}}
  r2: {plant: {x0: [2]}}
  r3: {plant: {x0: [7]}}
