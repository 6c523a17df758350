period: 0.1
steps: 5
link_timeout: 60
robots: {a: {params: {own: 1}}, b: {params: {own: 2}}, c: {params: {own: 4}}}
plant: {type: linear, A: 0, B: 1}
controller: {type: team, share: own, weights: all, quorum: 1, u: z1}
