# Twelve wallboxes share a 63 A fuse with a building. Each gives 0 or 6 to 16 whole amperes.
# Only the meter is trusted: what the boxes share makes the law fair, and cannot make it unsafe.
version: 1
period: 5
duration: 3600
deadline: 1
actuate: at_deadline   # all change their current together
link_timeout: 0        # a box can stay off for ever
on_tamper: skip        # a box that spoils its share costs only those rounds

params:
  fuse: 63             # A
  margin: 1            # A that are never given out
  least: 6
  most: 16
  turn: 1              # periods for which one box may rise: at least the time that a car takes to follow
  lead: 160            # a box makes way once it has had so many amperes times periods more than those that wait
  # These only describe the simulation.
  lag: 1               # s, of a car's current
  arrive: 0
  leave: 1e9
  is_meter: 0

world:
  type: ode
  x0: 0*(1..members)   # each car's current
  let:
    plugged: t >= arrive and t < leave and not is_meter
    building: "t < 900 ? 15 : t < 1800 ? 30 : t < 2700 ? 8 : 22"
  dx: (u*plugged - x)/lag
  y: ["is_meter ? building + sum(x) : x", "plugged[1..members - 1]"]

controller:
  type: team
  name: carpark
  quorum: 1
  states: 2
  let:
    given: xc1         # the current in the period before
    had: xc2           # all that this car has drawn
    is_waiting: y2 > 0 and given == 0

    # Safety. A box keeps no more than its car is seen to draw. Only one may rise at a time, and
    # by no more than the meter's headroom. All drop if there is none, or if the meter is absent.
    is_my_turn: floor(k/turn) % (members - 1) + 1 == seat
    spare: headroom - margin
    keep: min(given, floor(y1 + 0.5))
    rise: floor(y1 + max(spare, 0) + 0.1)
    allowed: "not metered or headroom < 0 ? 0 : is_my_turn ? rise : keep"

    # Fairness. The room is shared evenly. If it is too small for all, the cars that have had least go first.
    for_cars: round(spare + all_drawn)
    places: clip(floor(for_cars/least), 1, max(cars, 1))
    even: "cars - waiting < places ? floor(for_cars/places) : ceil(for_cars/places)"
    ahead: had - all_waited/max(waiting, 1)   # of the cars that wait
    stops: is_my_turn and waiting > 0 and spare < least and ahead > lead
    stays_off: is_waiting and spare < 3*least and ahead > lead/4

    current: "y2 > 0 and allowed >= least and not stops and not stays_off ? min(allowed, clip(even, least, most)) : 0"
  share: {room: 0, reads_fuse: 0, drawn: y1, car: y2 > 0, waits: is_waiting, waited: is_waiting*had}
  results:
    headroom: {of: room, weights: {from: meter}}
    metered: {of: reads_fuse, weights: {from: meter}}
    all_drawn: {of: drawn}
    cars: {of: car}
    waiting: {of: waits}
    all_waited: {of: waited}
  u: current
  next: [current, "y2 > 0 ? had + y1 : 0"]

names: {y: ["current [A]", "car is plugged in"], u: ["allowed current [A]"]}
metrics:
  - {name: "fuse's current [A]", of: "y1[members]", at_most: fuse}
  - {name: "cars' current [A]", of: "sum(y1[1..members - 1])"}

robots:                # the meter comes last
  box1: {}
  box2: {}
  box3: {}
  box4: {}
  box5: {}
  box6: {}
  box7: {}
  box8: {}
  box9: {}
  box10: {}
  box11: {}
  box12: {}
  meter:               # only reports
    params: {is_meter: 1}
    plant: {u: []}
    controller:
      let:
      states: 0
      share: {room: fuse - y1, reads_fuse: 1, drawn: 0, car: 0, waits: 0, waited: 0}
      u: []
      next:
      record: [headroom, all_drawn, cars, waiting]
    names: {y: ["fuse's current [A]"]}
