"""A SALib script, and the same script with two lines changed."""

import numpy as np
from SALib.analyze import sobol as sobol_analyze
from SALib.sample import sobol as sobol_sample
from SALib.test_functions import Ishigami

import salib_sobolmatrix as sobolmatrix

problem = {"num_vars": 3, "names": ["x1", "x2", "x3"], "bounds": [[-np.pi, np.pi]] * 3}

# Before: 8,192 runs.
X = sobol_sample.sample(problem, 1024, seed=1)
Y = Ishigami.evaluate(X)
before = sobol_analyze.analyze(problem, Y, seed=1)

# After: 150 runs.
X = sobolmatrix.sample(problem, 150, seed=1)
Y = Ishigami.evaluate(X)
after = sobolmatrix.analyze(problem, X, Y)

print(sobolmatrix.compare(before, after).round(4))
