"""A workflow as a user would write one, with known answers."""

import numpy as np

import leapmc
from leapmc.kernels import vector
from leapmc.statistics.means import Mean, Means


class Walk(leapmc.Simulation):
    """Four Brownian steps to time 1. The rows are exp(W), of mean exp(1/2), and whether W ends above `level`."""

    draws = 4
    names = ("growth", "above")
    arrays = {"samples": (), "paths": ("time",)}
    coordinates = {"time": np.linspace(0, 1, 5)}
    offers = ("control",)

    def __init__(self, level):
        self.level = level

    def simulate(self, draws, keep):
        steps = draws.brownian(self.coordinates["time"])[:, 0] / 2
        paths = np.vstack([np.zeros(draws.size), steps.cumsum(axis=0)])
        values = np.array([vector.exp(paths[-1]), paths[-1] > self.level])
        return leapmc.Outcome(values, {"samples": values[0], "paths": paths}, controls=paths[-1:])

    def statistics(self):
        return [Means([Mean("growth", 0), Mean("above", 1, probability=True)])]

    def variant(self, method, pilot):
        return self


class WalkJob(leapmc.Job):
    workflow: str = "walk"
    level: float = 1.0

    def simulation(self, pilot):
        return Walk(self.level)


def walk(out=False, workers=0, **keys):
    return leapmc.run(WalkJob(**keys), out=out, workers=workers)
