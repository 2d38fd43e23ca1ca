"""How likely is a beam to fail, what makes it fail, and would a tighter tolerance help?"""

import pandas as pd

import salib_sobolmatrix as sobolmatrix

problem = {
    "names": ["load", "depth", "stiffness"],  # kN, mm and GPa
    "bounds": [[10, 1.5], [180, 220], [200, 12]],
    "dists": ["norm", "unif", "norm"],
}
X = sobolmatrix.sample(problem, 40, seed=1)
load, depth, stiffness = X.T
Y = pd.DataFrame({"stress": 6e5 * load / depth**2, "sag": 1.6e9 * load / (stiffness * depth**3)})
Si = sobolmatrix.analyze(problem, X, Y)

print(Si.predict({"load": 12, "depth": 190, "stiffness": 200}), end="\n\n")
limits = "stress > 210", "sag > 15"
print(Si.limits(*limits).linkage(*limits).round(2), end="\n\n")  # what makes both fail at once
print(Si.what_if({"depth": [195, 205]}).limits(*limits))
