# The scenario as it ran. To repeat the run, in this folder:
#   veriloop sweep scenario.yaml --vary network.loss=0,0.3 --vary attack=none,offset --attack-from 3
period: 0.1
steps: 6
plant: {type: linear, A: 0.9, B: 0.1, noise: 0.01}
controller: {kp: 2, ki: 1}
reference: {constant: 1}
crypto: {scheme: bgv}
network:
  loss: 0
