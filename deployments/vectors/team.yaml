# The team whose digest is in team-digest.json, which is what check --matrices prints of it.
version: 1
period: 0.15
robots: [left, middle, right]
plant: {type: linear, A: 1, B: 0.15}
controller:
  type: team
  name: trio
  share: [y1, 2*y1]
  K: [[0, 0, 1, -0.5, 0, 0], [0.25, 0, 0, 0, 0, 1e-12], [0, 0, 0, 0, 0, 0]]
  u: z1
