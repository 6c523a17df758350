# The paper's robot, simulated, on a rounded square.
# To drive a real Khepera IV, replace the plant with:
#   plant: {type: khepera, port: /dev/rfcomm0}
version: 1
period: 150ms
deadline: 80ms        # for the encoders, the round trip and the check
actuate: at_deadline  # so the cloud has no say in when an input acts
plant: {type: diffdrive}
controller: {type: pi, kp: 4, ki: 0.2}
reference: {waypoints: square.csv, speed: 0.09}
