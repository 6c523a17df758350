"""A simulator for `simulated: true`: a pole on a cart. It reads and writes JSON lines.

To use another simulator, replace CartPole. Time passes only in advance(), and
all chance comes from the seed, so a second copy can serve as the twin.
"""
import json
import math
import os
import random
import sys

CART, POLE, HALF_LENGTH, GRAVITY = 1.0, 0.1, 0.5, 9.81  # kg, kg, m, m/s²
LONGEST_STEP = 0.002  # s


class CartPole:
    def __init__(self, seed):
        self.place = self.speed = self.turn_rate = 0.0
        self.angle = random.Random(seed).uniform(0.05, 0.15)  # from upright

    def measure(self):
        return [self.place, self.speed, self.angle, self.turn_rate]

    def advance(self, u, dt):
        """dt is any part of a period, so it is cut into steps that are short enough."""
        steps = math.ceil(dt / LONGEST_STEP)
        for _ in range(steps):
            self.step(u[0], dt / steps)

    def step(self, force, dt):
        sin, cos, mass = math.sin(self.angle), math.cos(self.angle), CART + POLE
        push = (force + POLE * HALF_LENGTH * self.turn_rate**2 * sin) / mass
        swing = (GRAVITY * sin - cos * push) / (HALF_LENGTH * (4 / 3 - POLE * cos**2 / mass))
        self.speed += dt * (push - POLE * HALF_LENGTH * swing * cos / mass)
        self.turn_rate += dt * swing
        self.place += dt * self.speed
        self.angle += dt * self.turn_rate


def main():
    plant = CartPole(int(os.environ["VERILOOP_SEED"]))
    for line in sys.stdin:
        message = json.loads(line)
        if message["op"] == "measure":
            print(json.dumps({"y": plant.measure()}), flush=True)  # flush, or the robot waits in vain
        elif message["op"] == "apply":
            plant.advance(message["u"], message["dt"])
        elif message["op"] == "stop":
            return


main()
