"""False alarms, blind spots caught, and intervals on awkward runs, for docs/trust.md."""

import argparse
import warnings

import numpy as np
from SALib.sample import sobol
from scipy.stats import norm, qmc

import salib_sobolmatrix as sobolmatrix
from salib_sobolmatrix.diagnostics.coverage import REFERENCE_ROWS, Layout, blind_spots
from salib_sobolmatrix.inputs.design import Design

from .cases import exact_matrices
from .models import MODELS
from .pages import markdown, publish


def cube(inputs):
    return {"num_vars": inputs, "names": list(map(str, range(inputs))), "bounds": [[0, 1]] * inputs}


DESIGNS = {
    "`sample`": lambda M, N, seed: sobolmatrix.sample(cube(M), N, seed),
    "random": lambda M, N, seed: np.random.default_rng(seed).random((N, M)),
    "Latin hypercube": lambda M, N, seed: qmc.LatinHypercube(M, seed=seed).random(N),
    "Sobol' points": lambda M, N, seed: qmc.Sobol(M, seed=seed).random(N),
    "SALib's Sobol' design": lambda M, N, seed: sobol.sample(cube(M), max(16, N // M), seed=seed),
}
SIZES = {2: 30, 3: 30, 5: 30, 8: 20, 12: 10, 20: 6, 30: 3, 50: 2}  # inputs, and their seeds


def alarms():
    rows = []
    for name, design in DESIGNS.items():
        raised = []
        for inputs, seeds in SIZES.items():
            reference = qmc.LatinHypercube(inputs, seed=0).random(REFERENCE_ROWS)
            for seed in range(1, seeds + 1):
                X = design(inputs, (10, 5, 20)[seed % 3] * inputs, seed)
                raised.append(
                    spots := blind_spots(Layout.of(Design.of(X), range(inputs)), reference)
                )
                if spots:
                    print(name, X.shape, seed, spots)
        rows.append([name, len(raised), sum(map(bool, raised))])
    return markdown(["design", "designs tried", "alarms or notes"], rows)


def correlated(inputs, rng):
    scores = rng.normal(size=(50, inputs))
    scores[:, 1] = -0.7 * scores[:, 0] + np.sqrt(0.51) * scores[:, 1]
    return norm.cdf(scores)


def ordered(inputs, rng):
    X = rng.random((400, inputs))
    return X[X[:, 0] < X[:, 1]][:80]


def filtered(inputs, rng):
    X = rng.random((400, inputs))
    return X[curved(X) > np.median(curved(X))][:60]


def curved(X):
    return X[:, 0] + np.sin(3 * X[:, 1]) - X[:, 0] * X[:, 2]


def caught(seeds=80):
    faults = {
        "a correlation of -0.7 in 50 runs": correlated,
        "a < b in 80 runs": ordered,
        "60 runs kept where y passed its median": filtered,
    }
    rows = []
    for name, design in faults.items():
        rows.append([name])
        for inputs in (3, 6):
            runs = (design(inputs, np.random.default_rng(seed)) for seed in range(seeds))
            trusted = [analysed(cube(inputs), X, curved(X)).quality["trusted"].all() for X in runs]
            rows[-1].append(f"{seeds - sum(trusted)} of {seeds}")
    return markdown(["runs", "untrusted, 3 inputs", "untrusted, 6 inputs"], rows)


def analysed(problem, X, Y, **options):
    return sobolmatrix.analyze(problem, X, Y, False, parallel=False, **options)


def held(name, results, exact):
    value, conf = (
        np.array([np.r_[Si[f"S1_matrix{twin}"], Si[f"ST_matrix{twin}"]] for Si in results])
        for twin in ("", "_conf")
    )
    misses = np.abs(value - exact)
    share = np.mean(misses <= conf + 1e-9)
    return [name, len(results), f"{share:.0%}", f"{conf.mean():.4f}", f"{misses.mean():.4f}"]


def intervals():
    rows, slopes = [], np.array([[1.0, 2, 3], [2, -1, 0.5]])
    unit = slopes / np.linalg.norm(slopes, axis=1, keepdims=True)
    exact = np.tile(np.einsum("lm,km->mlk", unit, unit), (2, 1, 1))
    for design in ("random", "Latin hypercube"):
        for shape, quantile in (("uniform", lambda u: u), ("normal", norm.ppf)):
            runs = (quantile(DESIGNS[design](3, 60, seed)) for seed in range(30))
            results = [analysed(None, X, X @ slopes.T) for X in runs]
            rows.append(held(f"no bounds: linear, 60 {shape} runs, {design}", results, exact))
    for name, sizes, noise, seeds, options in (
        ("buildings", (30, 60, 180), 0, 8, {"deterministic": True}),
        ("wheat", (70, 140), 0, 4, {"deterministic": True}),
        ("paper", (100, 300), 5, 2, {}),
    ):
        for size in sizes if name in MODELS else ():
            model, exact = MODELS[name], exact_matrices(name)["first and total"]
            runs = (model.runs(size, noise, seed) for seed in range(seeds))
            results = [analysed(model.problem, *own, **options) for own in runs]
            label = f"noise {noise}" if noise else "`deterministic`"
            rows.append(held(f"`{name}`, {size} runs, {label}", results, exact))
    return markdown(["case", "seeds", "held", "mean half-width", "mean error"], rows)


def main():
    parts = {part.__name__: part for part in (alarms, caught, intervals)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=list(parts), default=list(parts))
    warnings.simplefilter("ignore")
    for name in parser.parse_args().only:
        publish("trust.md", name, parts[name]())


if __name__ == "__main__":
    main()
