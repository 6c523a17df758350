# MPC holds a distillation column's two compositions, through dead times, within
# rate limits, and against a step disturbance. The model is Wood and Berry's
# (Chemical Engineering Science 28, 1973), in deviations from its operating point.
# Their minutes are seconds here.
version: 1
period: 1
steps: 300
plant:
  type: tf
  continuous: true
  entries:   # a row for each output, and in it an entry for each input
    - [{num: 12.8, den: [16.7, 1], delay: 1}, {num: -18.9, den: [21, 1], delay: 3}]
    - [{num: 6.6, den: [10.9, 1], delay: 7}, {num: -19.4, den: [14.4, 1], delay: 3}]
  disturbance: ["t >= 150 ? 0.1 : 0", "t >= 150 ? -0.05 : 0"]
controller:
  name: wood-berry
  type: mpc           # its model is the plant's, dead times included
  horizon: 30
  Q: 1                # on y − r
  S: 5                # on the change of u
  offset_free: true
  observer: {process: 1, measurement: 1}   # trusting y less makes the loop more robust
  u_min: -0.5
  u_max: 0.5
  du_max: 0.02
reference: {constant: [1, 0]}
names: {y: ["top [%]", "bottom [%]"], u: ["reflux [lb/min]", "steam [lb/min]"]}
crypto: {scheme: bgv}
