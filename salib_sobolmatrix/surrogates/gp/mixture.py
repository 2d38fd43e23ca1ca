"""One standardised output as a weighted average of processes, and its calibrated errors."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._typing import Array
from ...inputs.distributions import Factor
from ..laws import Law
from ..perturbations import COUNT, Frame, mixing, nystrom_weights, paired
from .bases import basis_values
from .posterior import Points, Posterior
from .process import Process

# The posterior and the jackknife each estimate the whole error, and either alone falls short where
# the other does not. Their average is taken, and a fifth more since both are only estimates.
_EACH_ESTIMATE = 0.6
_UNSEEN = 4  # the prior variance of an unseen effect over the resolution: two standard errors
_ROWS = 2000  # of points at a time


@dataclass(frozen=True)
class Mixture:
    """A `latent.Latent`."""

    processes: list[Process]
    shares: Array  # they add up to one
    block_residuals: Array  # leave-one-out residuals, summed by block
    optimism: float  # the factor by which tuning on the same runs makes variances look small
    resolution: float  # the mean squared residual over N: the variance of a term that is just seen
    order: float = 1.0  # k, such that its squared error falls as N^-k

    seeds = None

    @property
    def smooth(self) -> "Mixture":
        return self

    @property
    def noise_variance(self) -> float:
        return float(self.shares @ [own.variance * own.nugget for own in self.processes])

    @property
    def misfit(self) -> float:
        """At most the mean squared residual."""
        return self.resolution * len(self.processes[0].anchors)

    @property
    def effort(self) -> int:
        return sum(len(own.anchors) for own in self.processes)

    @property
    def levels(self) -> list[float]:
        return []

    def members(self, factors: Sequence[Factor]) -> Iterator[tuple[Process, float, Array]]:
        """Each process, its share, and its anchors' values, which exact ones have in common."""
        distinct = {id(process.anchors): process.anchors for process in self.processes}
        values = {key: basis_values(factors, anchors) for key, anchors in distinct.items()}
        anchors = (values[id(process.anchors)] for process in self.processes)
        return zip(self.processes, self.shares, anchors, strict=True)

    def mean(self, factors: Sequence[Factor], values: Array) -> Array:
        return np.sum([w * own.mean(values, at) for own, w, at in self.members(factors)], axis=0)

    expected = mean  # over its errors

    def law(self, factors: Sequence[Factor], values: Array) -> Law:
        moments = [w * own.moments(values, at) for own, w, at in self.members(factors)]
        return Law.of(*np.sum(moments, axis=0))

    def drawn(self, frame: Frame, values: Array, draws: Array) -> Law:
        own = self.law(frame.factors, values)
        changes = paired(partial(self.perturbations, frame, values), draws)
        return Law.of(own.mean + changes, own.variance)

    def perturbations(self, frame: Frame, values: Array, which: slice) -> Array:
        errors = MixtureErrors(frame.factors, self, frame.calibrated)
        return errors.perturbations(values, frame.sample, frame.seed, which)

    def error_parts(self, frame: Frame, values: Array, whole: bool) -> tuple[Array, Array]:
        return MixtureErrors(frame.factors, self, frame.calibrated).parts(values, whole)


class MixtureErrors:
    """The covariance of a mixture's error. With shares w, means m and posteriors P, it is

        a sum_j w_j P_j  +  b sum_i J_i J_i'  +  sum_j w_j (m_j - m) (m_j - m)'.

    J_i is the change in the mean when block i of the runs is left out. That jackknife needs no
    model, so it sees a wrong kernel, uneven noise, and noise that outputs share. Both a and b grow
    with the optimism. If it is not `calibrated`, a is one and b is zero, as in Milton and Brown.

    Both overstate the error of a fit that is nearly exact. Where the squared error falls as N^-k,
    the loss of one run does about k times the harm that the jackknife assumes, so b is divided by
    k^2. And a falls if the runs miss by far less than the posterior says, as at the least nugget.
    """

    def __init__(self, factors: Sequence[Factor], mixture: Mixture, calibrated: bool) -> None:
        self.shares, self._blocks = mixture.shares, len(mixture.block_residuals)
        self.of_unresolved = mixture.optimism if calibrated else 1.0
        unseen = calibrated * _UNSEEN * mixture.resolution
        self.posteriors = [Posterior(own, at, unseen) for own, _, at in mixture.members(factors)]
        each, misses = _EACH_ESTIMATE * mixture.optimism, [own.misses for own in mixture.processes]
        self.of_residuals = calibrated * each / mixture.order**2
        self.of_posterior = each * np.clip(2 * self.shares @ misses, 0.1, 1) if calibrated else 1.0

    def apart(self, means: Array) -> Array:
        """A root of the last part, from the processes' means (processes, n)."""
        return np.sqrt(self.shares)[:, None] * (means - self.shares @ means)

    def parts(self, values: Array, whole: bool) -> tuple[Array, Array]:
        """At points with these values, (M, n, Q): all but the jackknife, and its root (blocks, n).

        The first is a covariance (n, n) if the `whole` is wanted, and else its diagonal.
        """
        points, root = self._at(values)
        jackknife, apart = np.split(root, [self._blocks])
        if whole:
            return self._posterior_covariance(points, points) + apart.T @ apart, jackknife
        return self._posterior_variance(points) + (apart**2).sum(axis=0), jackknife

    def perturbations(
        self, values: Array, sample: Array, seed: tuple[int, ...], which: slice
    ) -> Array:
        """(D, n). `sample` holds the values of the points Z: see `surrogates.perturbations`.

        Z resolves only part of the posterior, so that is scaled to its whole variance at each
        point. A block of runs has the same signs for every `seed`, and so for every latent.
        """
        at_sample = self._at(sample)[0]
        among = self._posterior_covariance(at_sample, at_sample)
        places, weights = nystrom_weights(among, 1e-6, 1, *seed)
        at_sample, found = [own.take(places) for own in at_sample], []
        signs = np.vstack([mixing(self._blocks, 0), mixing(len(self.shares), 2, *seed)])
        for part in _parts(values):
            points, root = self._at(part)
            draws = weights.T @ self._posterior_covariance(at_sample, points)
            squares = np.einsum("dn,dn->n", draws, draws) / COUNT
            draws *= np.sqrt(self._posterior_variance(points) / np.maximum(squares, 1e-200))
            found.append(draws[which] + signs.T[which] @ root)
        return np.hstack(found)

    def _at(self, values: Array) -> tuple[list[Points], Array]:
        """Each posterior's points, and a root of the other two parts: (blocks + processes, n)."""
        points, jackknife = [own.at(values) for own in self.posteriors], 0.0
        for share, own, at in zip(self.shares, self.posteriors, points, strict=True):
            jackknife += share * at.slopes * own.influence(at.explained, at.added, self._blocks)
        apart = self.apart(np.array([at.mean for at in points]))
        return points, np.vstack([self.of_residuals**0.5 * jackknife, apart])

    def _posterior_variance(self, points: list[Points]) -> Array:
        variances = list(map(Posterior.variance, self.posteriors, points))
        return self.of_posterior * self.shares @ variances

    def _posterior_covariance(self, a: list[Points], b: list[Points]) -> Array:
        scales = self.of_posterior * self.shares
        return sum(map(Posterior.covariance, self.posteriors, a, b, scales), np.zeros(1))


def _parts(values: Array) -> list[Array]:
    return np.array_split(values, 1 + values.shape[1] // _ROWS, axis=1)
