"""A user's `seed`, in any of the forms that NumPy and SALib take."""

from copy import deepcopy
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


def design_generators(seed: Any) -> tuple[np.random.Generator, np.random.Generator]:
    """One to scramble points and one for other draws, which the seed's state alone decides.

    SciPy scrambles with the next child of a generator's `SeedSequence`. That changes the sequence
    and ignores the generator's state, so each design gets a sequence of its own.
    """
    rng = generator(seed)
    bits, sequence = rng.bit_generator, rng.bit_generator.seed_seq
    if isinstance(sequence, np.random.SeedSequence):
        fresh = type(bits)(_childless(sequence))
        # An unused generator stands for its seed: default_rng(3) gives the design of seed=3.
        if (deepcopy(bits).random_raw(4) == deepcopy(fresh).random_raw(4)).all():
            return generator(fresh), rng
    return generator(rng.integers(2**63, size=2)), rng


def _childless(sequence: np.random.SeedSequence) -> np.random.SeedSequence:
    return np.random.SeedSequence(
        sequence.entropy, spawn_key=sequence.spawn_key, pool_size=sequence.pool_size
    )


def whole_number_seed(seed: Any) -> int:
    """The seed itself if it is a whole number, else one drawn from it."""
    drawn = generator(seed).integers(2**63)
    return int(seed if isinstance(seed, Integral) else drawn)
