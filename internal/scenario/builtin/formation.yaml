# Six Kheperas carry a hexagon along a path. Each learns only where its centre is.
version: 1
period: 0.15
duration: 45

params: {keep: 5, follow: 3, lead: 0.05}

plant: {type: diffdrive}

controller:
  type: team
  name: hexagon
  let:
    corner: [dx, dy]                # this robot's, from the centre
    centre: z/members
    together: served == members     # all were served in the period before
  share: y - corner                 # where this robot puts the centre
  weights: all
  # Each keeps to its corner around the common centre. All move that centre towards the path,
  # by at most lead, and only together: so nobody is left behind.
  u: "keep*(centre + corner - y) + follow*together*clip(r - corner - centre, -lead, lead)"

reference:
  formula: ["dx + 0.09*t", "dy + 0.5*(1 - cos(0.14*t))"]
  clock: time

robots:   # its corner, and where it starts
  r1: {params: {dx: 0.5, dy: 0}, plant: {x0: [0.48, 0.06, 0]}}
  r2: {params: {dx: 0.25, dy: 0.433}, plant: {x0: [0.1, 0.53, 0]}}
  r3: {params: {dx: -0.25, dy: 0.433}, plant: {x0: [-0.45, 0.41, 0]}}
  r4: {params: {dx: -0.5, dy: 0}, plant: {x0: [-0.58, 0.09, 0]}}
  r5: {params: {dx: -0.25, dy: -0.433}, plant: {x0: [-0.25, -0.51, 0]}}
  r6: {params: {dx: 0.25, dy: -0.433}, plant: {x0: [0.09, -0.53, 0]}}
