# Three homes flatten their summed demand. Each solves its own problem in battery.py,
# and the team only sums: what the program measures is shared, and the result is its input.
version: 1
period: 0.1
steps: 20
robots: [a, b, c]
plant: {type: exec, command: [python3, battery.py], simulated: true, inputs: 5, outputs: 5}
controller: {type: team, share: y, weights: all, u: z}
