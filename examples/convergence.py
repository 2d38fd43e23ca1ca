"""The Gaussian process against the classical estimator, as the runs grow."""

import matplotlib.pyplot as plt
import numpy as np
from SALib.sample import sobol
from SALib.test_functions import Ishigami

import salib_sobolmatrix as sobolmatrix

problem = {"num_vars": 3, "names": ["x1", "x2", "x3"], "bounds": [[-np.pi, np.pi]] * 3}
parts = np.array([(1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0])
exact = parts / (parts.sum() + 0.01 * np.pi**8 * 8 / 225)

surrogate, classical = {}, {}
for runs in (40, 60, 90, 135):
    X = sobolmatrix.sample(problem, runs, seed=1)
    surrogate[runs] = sobolmatrix.analyze(problem, X, Ishigami.evaluate(X))
for blocks in (256, 1024, 4096, 16384):
    X = sobol.sample(problem, blocks, calc_second_order=False, seed=1)
    classical[len(X)] = sobolmatrix.classical.analyze(problem, Ishigami.evaluate(X), False, seed=1)

for label, results in (("Gaussian process", surrogate), ("classical", classical)):
    errors = [np.abs(Si["S1"] - exact).max() for Si in results.values()]
    print(label, {runs: f"{error:.1e}" for runs, error in zip(results, errors, strict=True)})
    plt.loglog(list(results), errors, "o-", label=label)
plt.xlabel("runs")
plt.ylabel("largest error in a first-order index")
plt.legend()
plt.savefig("convergence.png")
