"""A help desk in SimPy (pip install simpy): how much of a day's waiting is chance?"""

import numpy as np
import simpy

import salib_sobolmatrix as sobolmatrix


def one_day(arrivals, service, unevenness, rng):
    """The mean wait in minutes, and the calls answered, in eight hours with two clerks."""
    clock, waits = simpy.Environment(), []
    clerks = simpy.Resource(clock, 2)

    def call():
        began = clock.now
        with clerks.request() as turn:
            yield turn
            waits.append(clock.now - began)
            yield clock.timeout(service * rng.gamma(unevenness**-2, unevenness**2))

    def callers():
        while True:
            yield clock.timeout(rng.exponential(60 / arrivals))
            clock.process(call())

    clock.process(callers())
    clock.run(8 * 60)
    return np.mean(waits), len(waits)


problem = {"names": ["arrivals", "service", "unevenness"], "bounds": [[10, 20], [3, 5], [0.2, 1]]}
X = sobolmatrix.sample(problem, 60, seed=1).repeat(8, axis=0)  # repeats help, but are not needed
rng = np.random.default_rng(1)
Y = [one_day(*x, rng) for x in X]  # every run has new random numbers

Si = sobolmatrix.analyze(problem, X, Y, outputs=["wait", "answered"])
print(Si.findings(), Si.chance(), sep="\n\n")
