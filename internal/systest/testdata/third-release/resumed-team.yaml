version: 1
period: 0.2
resume: 8760h
params: {step: 2}
robots: [ann]
controller: {type: team, share: y1, weights: all, states: 1, next: xc1 + step*z1, u: "0"}
plant: {type: exec, command: [sh, -c, 'while read l; do case $l in *measure*) echo ''{"y":[1]}'';; *stop*) exit;; esac; done']}
