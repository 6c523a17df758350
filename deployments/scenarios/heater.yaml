# A plant that is a program of its own: see heater.py.
version: 1
period: 0.1
deadline: 0.06        # a later reply is a miss, and the heater goes off
actuate: at_deadline  # so the cloud has no say in when an input acts
steps: 150
plant: {type: exec, command: [python3, heater.py]}
controller: {name: heater, type: pid, kp: 4, ki: 3, kd: 0.05}
reference: {constant: 45}
