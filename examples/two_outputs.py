"""SALib's Ishigami and Sobol' G functions as two outputs of one model."""

import numpy as np
from SALib.test_functions import Ishigami, Sobol_G

import salib_sobolmatrix as sobolmatrix

problem = {"num_vars": 3, "names": ["x1", "x2", "x3"], "bounds": [[0, 1]] * 3}
X = sobolmatrix.sample(problem, 200, seed=1)
Y = np.c_[Ishigami.evaluate(np.pi * (2 * X - 1)), Sobol_G.evaluate(X, a=np.array([1, 0, 4.5]))]

Si = sobolmatrix.analyze(problem, X, Y, outputs=["Ishigami", "Sobol G"], print_to_console=True)
print(Si.closed(["x1", "x2"]))
