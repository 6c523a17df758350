# A plant that is an outside simulator: see cartpole.py.
# The law is LQR for the upright pole, with weights diag(10, 1, 10, 1) and 1.
version: 1
period: 20ms
duration: 8
plant: {type: exec, command: [python3, cartpole.py], simulated: true}
controller: {name: cartpole, type: statespace, D: [2.84, 4.04, 37.56, 9.62], u_min: -20, u_max: 20}
names: {y: ["place [m]", "speed [m/s]", "angle [rad]", "turn rate [rad/s]"], u: ["force [N]"]}
crypto: {scheme: bgv}
