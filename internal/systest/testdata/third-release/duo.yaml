version: 1
period: 0.25
link_timeout: 0
plant: {type: linear, A: 1, B: 0}
controller: {type: team, name: duo, share: y1, weights: all, u: z1, gather: 0.2}
robots:
  ann: {plant: {x0: 1.5}}
  bob: {plant: {x0: -4}}
