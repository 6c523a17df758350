# Twelve chargers fill the night's valley, and none learns another's plan. The data are made up.
# This is Gan, Topcu and Low's method, with one round of it in each period.
# The night runs fast: a period stands for a slot of 15 minutes, from 18:00.
version: 1
period: 0.25
duration: 14
deadline: 0.2
actuate: at_deadline   # all change their power together
link_timeout: 0        # a charger can stay off for ever

params:
  limit: 57            # kW, for homes and cars together
  most: 7.2            # kW for one car
  homes: [             # kW in each slot
    50, 52, 54, 55, 56, 56, 55, 54, 52, 50, 48, 46, 44, 41, 38, 35, 32, 29, 26, 24,
    22, 20, 18, 17, 16, 15, 14, 14, 13, 13, 12, 12, 12, 12, 12, 12, 13, 13, 14, 14,
    15, 16, 18, 20, 23, 26, 30, 34, 38, 41, 43, 44, 44, 43, 41, 39]

plant: {type: linear, A: 1, B: 1/4}   # y is the energy delivered

controller:
  type: team
  name: valley
  states: 56           # xc is the power that this car would like in each slot
  let:
    slot: 1..56
    now: min(round(t/0.25) + 1, 56)
    here: arrive <= now < leave
    missing: max(r1 - y1, 0)
    # The nearest plan that fills the car while it is here.
    plan: "project(xc, 0, here and now <= slot < leave ? most : 0, 4*missing)"
    demand: homes + total
    # The part of what it wants that each may take now. The absent count at their most,
    # and the 0.001 covers rounding.
    part: "clip((limit - homes[now]) / (wanted + (members - present)*most + 0.001), 0, 1)"
  share:
    plan: plan
    wants: plan[now]
    charging: here and missing > 0.001
  results:
    total: {of: plan}
    wanted: {of: wants}
    active: {of: charging}
  quorum: 1
  next: "here ? plan - demand/max(active, 1) : 0"   # away from the slots where demand is high
  u: part*wants
  record: [demand, plan, active]

reference: {formula: need, clock: time}

names: {y: ["energy [kWh]"], u: ["power [kW]"]}
totals: [{name: "the cars' power [kW]", of: u1, limit: "limit - homes[min(round(t/0.25) + 1, 56)]"}]

robots:   # slots, and kWh
  c1:  {params: {arrive: 1, leave: 51, need: 30}}
  c2:  {params: {arrive: 1, leave: 54, need: 18}}
  c3:  {params: {arrive: 1, leave: 49, need: 26}}
  c4:  {params: {arrive: 1, leave: 14, need: 8}}
  c5:  {params: {arrive: 2, leave: 53, need: 34}}
  c6:  {params: {arrive: 3, leave: 56, need: 22}}
  c7:  {params: {arrive: 4, leave: 50, need: 15}}
  c8:  {params: {arrive: 5, leave: 52, need: 28}}
  c9:  {params: {arrive: 7, leave: 55, need: 12}}
  c10: {params: {arrive: 9, leave: 47, need: 24}}
  c11: {params: {arrive: 12, leave: 53, need: 19}}
  c12: {params: {arrive: 18, leave: 56, need: 21}}
