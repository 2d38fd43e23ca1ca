"""SALib's ProblemSpec chain."""

import matplotlib.pyplot as plt
import numpy as np
from SALib import ProblemSpec

import salib_sobolmatrix as sobolmatrix


def cylinder(X):
    radius, height = X.T
    return np.c_[np.pi * radius**2 * height, 2 * np.pi * radius * (radius + height)]


sp = ProblemSpec(names=["radius", "height"], bounds=[[1, 2], [1, 5]], outputs=["volume", "area"])
sp.sample(sobolmatrix.sample, 40, seed=1).evaluate(cylinder).analyze(sobolmatrix.analyze)
print(sp)  # one output at a time, as SALib does
sp.plot()
plt.savefig("problem_spec.png")

print(sobolmatrix.analyze(sp).closed("radius"))  # all outputs together
