# Fifty chargers share the limit of one transformer, and none learns another's need.
# The cars are made up. The night runs fast: a period stands for 5 minutes, so t/3 is in hours.
version: 1
period: 0.25
duration: 42
deadline: 0.2
actuate: at_deadline   # all change their power together
link_timeout: 0        # a charger can stay on its safe input for ever

params: {limit: 130, most: 7.2, reserve: 1.4}   # kW
safe_input: 1.4        # the reserve, which a charger may always take

plant: {type: linear, A: 1, B: 1/12}   # y is the energy delivered

controller:
  type: team
  name: street
  let:
    here: arrive <= t/3 < leave
    wants: "here ? 4*(r1 - y1) : 0"     # less as the car gets full
    spare: limit - members*reserve      # what the reserves leave
    # What all want of that. The absent count at their most, and the 0.001 covers rounding.
    wanted: z1 + (members - present)*(most - reserve) + 0.001
  share: "clip(wants - reserve, 0, most - reserve)"
  weights: all
  quorum: 1
  # Its reserve, and its part of the spare power. Whatever a neighbour claims, that part is from 0 to 1.
  u: "clip(wants, 0, reserve) + v1*clip(spare/wanted, 0, 1)"

reference: {formula: need, clock: time}

names: {y: ["energy [kWh]"], u: ["power [kW]"]}
totals: [{name: "power [kW]", of: u1, limit: limit}]

robots:   # hours after 17:00, and kWh
  c1:  {params: {arrive: 2.1, leave: 13.1, need: 10}}
  c2:  {params: {arrive: 3.3, leave: 12.8, need: 18}}
  c3:  {params: {arrive: 4.2, leave: 11.6, need: 19}}
  c4:  {params: {arrive: 3.1, leave: 11.7, need: 10}}
  c5:  {params: {arrive: 0.0, leave: 11.8, need: 14}}
  c6:  {params: {arrive: 3.8, leave: 13.1, need: 33}}
  c7:  {params: {arrive: 1.2, leave: 13.9, need: 9}}
  c8:  {params: {arrive: 1.8, leave: 13.6, need: 16}}
  c9:  {params: {arrive: 3.0, leave: 12.3, need: 29}}
  c10: {params: {arrive: 3.1, leave: 12.0, need: 23}}
  c11: {params: {arrive: 1.6, leave: 12.9, need: 10}}
  c12: {params: {arrive: 1.4, leave: 11.6, need: 13}}
  c13: {params: {arrive: 1.8, leave: 12.3, need: 23}}
  c14: {params: {arrive: 1.1, leave: 12.6, need: 16}}
  c15: {params: {arrive: 3.1, leave: 12.1, need: 23}}
  c16: {params: {arrive: 0.3, leave: 12.8, need: 31}}
  c17: {params: {arrive: 2.3, leave: 14.0, need: 11}}
  c18: {params: {arrive: 1.3, leave: 12.5, need: 28}}
  c19: {params: {arrive: 3.5, leave: 11.6, need: 25}}
  c20: {params: {arrive: 3.9, leave: 13.4, need: 23}}
  c21: {params: {arrive: 3.4, leave: 13.2, need: 23}}
  c22: {params: {arrive: 1.6, leave: 12.9, need: 20}}
  c23: {params: {arrive: 4.4, leave: 12.7, need: 25}}
  c24: {params: {arrive: 0, leave: 11.7, need: 26}}
  c25: {params: {arrive: 0, leave: 13.6, need: 15}}
  c26: {params: {arrive: 0, leave: 12.5, need: 25}}
  c27: {params: {arrive: 4.2, leave: 11.9, need: 11}}
  c28: {params: {arrive: 2.7, leave: 11.6, need: 28}}
  c29: {params: {arrive: 3.3, leave: 12.5, need: 31}}
  c30: {params: {arrive: 3.3, leave: 11.7, need: 20}}
  c31: {params: {arrive: 0, leave: 13.5, need: 30}}
  c32: {params: {arrive: 1.5, leave: 12.2, need: 19}}
  c33: {params: {arrive: 0.5, leave: 13.9, need: 12}}
  c34: {params: {arrive: 4.9, leave: 11.9, need: 14}}
  c35: {params: {arrive: 2.7, leave: 13.0, need: 15}}
  c36: {params: {arrive: 4.2, leave: 11.5, need: 19}}
  c37: {params: {arrive: 1.2, leave: 13.9, need: 26}}
  c38: {params: {arrive: 3.9, leave: 12.8, need: 24}}
  c39: {params: {arrive: 2.3, leave: 13.7, need: 28}}
  c40: {params: {arrive: 2.1, leave: 13.7, need: 29}}
  c41: {params: {arrive: 1.3, leave: 11.8, need: 24}}
  c42: {params: {arrive: 3.4, leave: 11.7, need: 10}}
  c43: {params: {arrive: 2.7, leave: 12.4, need: 9}}
  c44: {params: {arrive: 3.4, leave: 11.5, need: 12}}
  c45: {params: {arrive: 3.6, leave: 11.6, need: 31}}
  c46: {params: {arrive: 3.3, leave: 13.0, need: 12}}
  c47: {params: {arrive: 2.5, leave: 12.4, need: 11}}
  c48: {params: {arrive: 3.9, leave: 13.6, need: 34}}
  c49: {params: {arrive: 0.8, leave: 11.7, need: 11}}
  c50: {params: {arrive: 2.9, leave: 12.4, need: 15}}
