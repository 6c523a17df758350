period: 1
steps: 50
plant: {type: linear, A: 0.8, B: 0.2}   # a model of the oven; it gives the sizes of y and u
controller: {type: pi, kp: 2, ki: 0.5}
reference: {constant: 180}
