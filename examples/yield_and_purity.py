"""A batch reactor, in which A turns into a product that then decays to an impurity."""

import matplotlib.pyplot as plt
import numpy as np

import salib_sobolmatrix as sobolmatrix


def reactor(X):
    temperature, time, catalyst, inhibitor = X.T
    heat = (temperature - 340) / 25
    forming, decaying = catalyst * np.exp(heat), 0.12 * np.exp(1.5 * heat) / inhibitor
    left = np.exp(-forming * time)
    product = forming / (forming - decaying) * (np.exp(-decaying * time) - left)
    return np.c_[product, product / (1 - left)]


problem = {
    "num_vars": 4,
    "names": ["temperature", "time", "catalyst", "inhibitor"],
    "bounds": [[330, 350], [1, 2], [0.6, 1.0], [0.6, 2.0]],
}
X = sobolmatrix.sample(problem, 80, seed=1)
Si = sobolmatrix.analyze(problem, X, reactor(X), outputs=["yield", "purity"])

# Temperature and time trade purity for yield. The inhibitor raises both.
print(Si.linkage("yield", "purity").round(3))
Si.plot(kind="matrices")
plt.savefig("yield_and_purity.png", dpi=130)
