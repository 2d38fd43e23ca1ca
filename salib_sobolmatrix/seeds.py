"""A user's `seed`, in any of the forms that NumPy and SALib take."""

from numbers import Integral
from typing import Any

import numpy as np


def generator(seed: Any) -> np.random.Generator:
    if isinstance(seed, np.random.RandomState):  # it cannot spawn, which scrambling needs
        seed = seed.randint(2**31, size=4)
    elif isinstance(seed, float) and seed.is_integer():
        seed = int(seed)
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise ValueError(
            f"The seed must be a whole number from 0, or a NumPy generator, not {seed!r}."
        ) from None


def design_generator(seed: Any) -> np.random.Generator:
    """A generator that gives the same scrambled points whenever the seed is in the same state.

    SciPy scrambles with a child of the generator's `SeedSequence`. That ignores the generator's
    state, and changes the sequence, so both get a sequence of their own here.
    """
    if isinstance(seed, np.random.SeedSequence):
        seed = np.random.SeedSequence(
            seed.entropy, spawn_key=seed.spawn_key, pool_size=seed.pool_size
        )
    elif isinstance(seed, np.random.Generator | np.random.BitGenerator):
        seed = generator(seed).integers(2**63, size=2)
    return generator(seed)


def whole_number_seed(seed: Any) -> int:
    """The seed itself if it is a whole number, else one drawn from it."""
    drawn = generator(seed).integers(2**63)
    return int(seed if isinstance(seed, Integral) else drawn)
