"""A dose of a drug, absorbed and cleared: the concentration at 240 times."""

import matplotlib.pyplot as plt
import numpy as np

import salib_sobolmatrix as sobolmatrix

problem = {
    "num_vars": 3,
    "names": ["absorption", "clearance", "volume"],
    "bounds": [[0.5, 0.3], [1.0, 0.2], [30, 4]],
    "dists": ["lognorm", "lognorm", "norm"],
}
hours = np.arange(1, 241) / 10
X = sobolmatrix.sample(problem, 100, seed=1)
absorption, clearance, volume = X.T[:, :, None]
loss = clearance / volume
Y = (
    absorption
    / (volume * (absorption - loss))
    * (np.exp(-loss * hours) - np.exp(-absorption * hours))
)

Si = sobolmatrix.analyze(problem, X, Y, outputs=[f"{hour} h" for hour in hours])
print(Si.linkage("1.0 h", "24.0 h").round(3))
Si.plot(kind="series")
plt.savefig("time_series.png")
