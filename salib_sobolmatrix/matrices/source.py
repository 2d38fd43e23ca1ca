"""What any way of computing matrices offers. A new one needs `perturbed` and `curves`."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from .._typing import Array
from ..inputs.space import Space
from ..surrogates.derived import DerivedFit
from ..surrogates.fit import Fit
from ..workers import Workers, one_thread
from .curves import Given
from .effects import Effect
from .errors import Estimate, Perturbed
from .pairs import Pairs
from .pool import Pool

FEW_OUTPUTS = 40  # up to here, whole matrices are cheap enough to compute at once and to keep


class UnavailableError(ValueError):
    """The source cannot give this."""


@dataclass
class Source(ABC):
    workers: Workers = field(default_factory=Workers, kw_only=True, repr=False)

    @property
    def can_be_saved(self) -> bool:
        return True

    @abstractmethod
    def perturbed(self, effects: Sequence[Effect], outputs: Array, pairs: Pairs) -> Perturbed:
        """The covariances of these effects between these outputs, and their doubt."""

    @abstractmethod
    def curve_space(self) -> Space:
        """The distribution that its curves are under. A source that has none says why."""

    def curves(self, givens: Sequence[Given], outputs: Array) -> list[Estimate]:
        """For each of `givens`, the outputs' expectations (n, outputs) in the user's units."""
        raise NotImplementedError

    def tiles(self, effects: int, outputs: Array, pairs: Pairs) -> Iterator[tuple[slice, Array]]:
        """Places among the effects and the outputs, in parts small enough to take at once."""
        yield slice(None), np.arange(len(outputs))

    def estimate(self, effects: Sequence[Effect], outputs: Array, pairs: Pairs) -> Estimate:
        found = Estimate(*np.empty((2, len(effects), *pairs.shape(len(outputs)))))
        with one_thread():
            tiles = list(self.tiles(len(effects), outputs, pairs))
            for rows, places in self.workers.track(tiles, len(tiles), "Matrices"):
                own = self.perturbed(effects[rows], outputs[places], pairs).estimate()
                for whole, part in zip(found, own, strict=True):
                    whole[rows][pairs.among(places)] = part
        return found

    def __getstate__(self) -> dict[str, Any]:
        """Less what is cached, which is far larger than the fit that it comes from."""
        return {own.name: getattr(self, own.name) for own in fields(self)}


@dataclass
class FitSource(Source):
    """A fit under a distribution of the inputs."""

    fit: Fit
    space: Space
    seed: int = 0

    @property
    def can_be_saved(self) -> bool:
        return self.fit.can_be_saved

    def curve_space(self) -> Space:
        return self.space

    @cached_property
    def deviations(self) -> Array:
        """The standard deviations (L,) of the fit's mean under the distribution."""
        raise NotImplementedError

    @cached_property
    def pool(self) -> Pool:
        """Points at which its limits are passed, if its outputs are those."""
        assert isinstance(self.fit, DerivedFit)
        with one_thread():
            return Pool.of(self.fit, self.space, self.seed, self.workers)

    @property
    def estimated_margins(self) -> bool:
        """Whether there is an error to allow for in a distribution that was taken from runs."""
        doubts = (factor.doubt for factor in self.space.factors)
        return self.fit.calibrated and any(own is not None and own.any() for own in doubts)


class Absent(Source):
    """In the place of a function or regressor that could not be saved with its result."""

    def perturbed(self, effects: Sequence[Effect], outputs: Array, pairs: Pairs) -> NoReturn:
        raise UnavailableError(
            "This was not computed before the result was saved, and the function or regressor "
            "behind it could not be saved. Run the analysis again to get it."
        )

    def curve_space(self) -> NoReturn:
        raise UnavailableError(
            "Effect curves need the function or regressor behind this result, which could not be "
            "saved with it. Run the analysis again to get them."
        )
