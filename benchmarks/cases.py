"""The cases of the accuracy benchmark, and the cache of their truth and rivals' answers."""

import joblib
from threadpoolctl import threadpool_limits

from . import rivals, truth
from .models import MODELS
from .pages import OUTPUT

NOISES = (0.0, 0.1, 0.5)
memory = joblib.Memory(OUTPUT / "cache", verbose=0)


def cases(names, seeds):
    """(model, N, noise, seed), a whole seed at a time."""
    return [
        (name, per_input * MODELS[name].inputs, noise, seed)
        for seed in range(seeds)
        for name in names
        for per_input in MODELS[name].runs_per_input
        for noise in NOISES
    ]


@memory.cache
def exact_matrices(name):
    return truth.all_matrices(MODELS[name].exact(), MODELS[name].inputs)


@memory.cache
def rival_matrices(rival, name, X, Y, noisy):
    """Cached by the runs themselves, so that a change of design cannot reuse old answers."""
    with threadpool_limits(1):
        if rival == "chaos":
            return rivals.polynomial_chaos(MODELS[name], X, Y)
        # Without noise the fits are good enough for integration error to show: use more points.
        return rivals.scikit_learn(MODELS[name], X, Y, 2**13 if noisy else 2**15)
