version: 1
period: 0.1
resume: 8760h
crypto: {key_bits: 1024}
controller: {type: pi, kp: 1, ki: 1}
plant: {type: exec, command: [sh, -c, 'while read l; do case $l in *measure*) echo ''{"y":[1]}'';; *stop*) exit;; esac; done']}
