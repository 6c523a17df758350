# The paper's robot, simulated, on a rounded square.
# To drive a real Khepera IV, replace the plant with:
#   plant: {type: khepera, port: /dev/rfcomm0}
version: 1
period: 150ms
plant: {type: diffdrive}
controller: {type: pi, kp: 4, ki: 0.2}
reference: {waypoints: square.csv, speed: 0.09}
