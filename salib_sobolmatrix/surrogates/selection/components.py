"""Many outputs: GPs of their principal components, and of any output that these serve badly."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from sklearn.utils.extmath import randomized_svd

from ..._typing import Array
from ..gp.bases import Bases, basis_values
from ..gp.kernel import Kernel
from ..gp.product import SMOOTH
from ..latent import Latent
from .training import Trainer

MOST_SEPARATE = 40  # outputs that each get a GP of their own; more would take minutes
_MOST_COMPONENTS = 30  # past this, a GP for each of the odd outputs is as cheap
_RUNS_PER_COMPONENT = 3  # with fewer, components fit the runs rather than the outputs' patterns
_BATCH = 6  # components fitted at a time: enough to share among cores, few to waste
_NEGLIGIBLE = 1e-5  # share of an output's variance, far below the last printed digit
_TOLERABLE = 1e-3  # share that could be predicted and is left out: the last printed digit
_ODD = 10  # times the usual share left out, which marks an output unlike the others
_LEAST_SKILL = 0.1  # held-out share of variance; a component with less is noise
_NOISY_STREAK = 3  # components of noise in a row end the search, as one may hide a weak signal
_CHANCE_SKILL = 25  # over the runs: what the best of the smoother's tries can find in noise,
_TUNED_SKILL = 50  # and what tuning can
_CERTAIN_SKILL = 0.4  # more is not chance, however few the runs: `optimism` has checked it
_LEAST_ROUGHNESS = 1e-2  # outputs smoother than this all have the same say
_WORST_CASE = 3  # standard errors, for signal left out that lines up with an effect
_ROUNDS = 3  # of components for outputs still unserved; later rounds seldom find a pattern
_MOST_SETS = 8  # of outputs with like failures; each costs a round of fits
_USUAL_GAPS = 0.2  # share of a set's outputs that a run may lack and still fix its scores,
_MOST_GAPS = 0.6  # and the most, where gaps are the rule
_SPARE_RUNS = 5  # beyond one a factor, without which no component can be judged
_SMOOTHER_RUNS = 500  # keep each of its inverses to milliseconds
_NUGGETS = (1e-5, 1e-2, 1.0)  # that it tries: exact, slightly noisy and mostly noise


@dataclass(frozen=True)
class Part:
    """Some standardised outputs as `loadings` (outputs, K) times the K latents."""

    outputs: Array
    latents: list[Latent]
    loadings: Array
    held_out: Array  # (N, outputs) cross-validated predictions, NaN for runs not used
    left_out: Array  # (outputs,) share of variance that the latents do not carry
    coefficient_variance: Array  # (outputs,) the error that this puts in a coefficient


def fit_outputs(trainer: Trainer, Y: Array, pending: Array) -> list[Part]:
    """Fit the `pending` columns of standardised outputs."""
    parts = []
    for _ in range(_ROUNDS):
        if len(pending) <= MOST_SEPARATE:
            break
        found = [_by_components(trainer, Y, alike) for alike in _by_failures(Y, pending)]
        found = [part for part in found if len(part.outputs) > len(part.latents)]
        if not found:
            break
        parts += found
        pending = np.setdiff1d(pending, np.concatenate([part.outputs for part in found]))
    return parts + _separately(trainer, Y, pending)


def _separately(trainer: Trainer, Y: Array, outputs: Array) -> list[Part]:
    """A GP for each output. The same output in other units shares one."""
    filled, failed = np.nan_to_num(Y[:, outputs]), np.isnan(Y[:, outputs])
    leaders, signs = np.arange(len(outputs)), np.ones(len(outputs))
    # Only outputs that cast the same shadow on a random line can be alike.
    shadows = np.abs(np.random.default_rng(0).normal(size=len(Y)) @ filled) / np.sqrt(len(Y))
    order = np.argsort(shadows)
    spans = np.searchsorted(shadows[order], shadows[:, None] + [-1e-5, 1e-5])
    for place, span in enumerate(spans):
        near = np.sort(order[slice(*span)])
        near = near[(near < place) & (leaders[near] == near)]
        cosines = filled[:, near].T @ filled[:, place] / (~failed[:, place]).sum()
        for other, cosine in zip(near, cosines, strict=True):
            if abs(abs(cosine) - 1) < 1e-12 and np.array_equal(failed[:, other], failed[:, place]):
                leaders[place], signs[place] = other, np.sign(cosine)
    distinct = np.unique(leaders)
    mixtures, held_out = trainer.fit(Y[:, outputs[distinct]])
    parts = []
    for leader, mixture, own in zip(distinct, mixtures, held_out.T, strict=True):
        served = leaders == leader
        loadings, none = signs[served, None], np.zeros(served.sum())
        parts.append(
            Part(outputs[served], [mixture], loadings, own[:, None] * loadings.T, none, none)
        )
    return parts


def _by_failures(Y: Array, outputs: Array) -> Iterator[Array]:
    """Sets of outputs that failed in the same runs or, where series stop early, in nearly so."""
    failed = np.isnan(Y[:, outputs])
    packed = np.packbits(failed.T, axis=1)
    _, patterns, sizes = np.unique(packed, axis=0, return_inverse=True, return_counts=True)
    large = np.flatnonzero(sizes > max(MOST_SEPARATE, len(outputs) / _MOST_SETS))
    yield from (outputs[patterns.ravel() == pattern] for pattern in large)
    rest = np.flatnonzero(~np.isin(patterns.ravel(), large))
    rest = rest[np.argsort(failed[:, rest].sum(axis=0), kind="stable")]
    if sets := min(_MOST_SETS, len(rest) // (MOST_SEPARATE + 1)):
        yield from np.array_split(outputs[rest], sets)


def _by_components(trainer: Trainer, Y: Array, outputs: Array) -> Part:
    """The part made of those `outputs` that their principal components serve well."""
    Y = Y[:, outputs]
    gaps = np.isnan(Y).mean(axis=1)
    rows = gaps <= min(_USUAL_GAPS + 2 * np.median(gaps), _MOST_GAPS)
    Y[~rows] = np.nan
    known = ~np.isnan(Y)
    if rows.sum() < len(trainer.factors) + _SPARE_RUNS:
        return Part(outputs[:0], [], Y[:0, :0], Y[:, :0], Y[0, :0], Y[0, :0])
    smoother = _Smoother(trainer, rows)
    generic = smoother.generic_kernel()
    # Noisy outputs get less say, or their noise would crowd out the smaller components.
    roughness = smoother.unexplained(Y, [generic])
    say = np.maximum(roughness, max(np.quantile(roughness, 0.25), _LEAST_ROUGHNESS)) ** -0.5
    scores = _scores(Y[rows] * say)
    scores = np.where(rows[:, None], scores[np.cumsum(rows) - 1], np.nan)

    fitted: list[Latent] = []
    needed = np.clip(_TUNED_SKILL / rows.sum(), _LEAST_SKILL, _CERTAIN_SKILL)
    held_out, skilled = scores[:, :0], np.zeros(0, dtype=bool)
    while len(fitted) < scores.shape[1] and not _turned_to_noise(skilled):
        mixtures, predicted = trainer.fit(scores[:, len(fitted) : len(fitted) + _BATCH])
        fitted, held_out = fitted + mixtures, np.c_[held_out, predicted]
        skill = 1 - np.nanmean((scores[:, : len(fitted)] - held_out) ** 2, axis=0)
        skilled = skill >= needed
    kept = np.flatnonzero(skilled | (np.arange(len(skilled)) == 0))
    latents = [fitted[place] for place in kept]
    loadings = _loadings(scores[:, kept], Y, known)

    residuals = Y - scores[:, kept] @ loadings.T
    counts = known.sum(axis=0)
    left_out = np.nansum(residuals**2, axis=0) / np.maximum(counts - len(kept), 1)
    ends = (own.smooth for own in (latents[0], latents[-1]) if own.smooth)
    kernels = [generic, *(own.processes[0].kernel for own in ends)]
    predictable = 1 - smoother.unexplained(residuals, kernels)
    predictable[predictable < max(_LEAST_SKILL, _CHANCE_SKILL / len(smoother.rows))] = 0
    if not _turned_to_noise(skilled):  # the components ran out first
        predictable[:] = 1
    signal = left_out * predictable
    odd = left_out > max(_TOLERABLE, _ODD * np.median(left_out))
    served = (signal <= _TOLERABLE) & (
        counts >= max(_RUNS_PER_COMPONENT * len(kept), rows.sum() / 2)
    )
    if odd.sum() <= MOST_SEPARATE:
        served &= ~odd
    # Noise left out blurs the loadings. Signal left out may line up with an effect.
    variance = left_out / np.maximum(counts, 1) + signal / _WORST_CASE**2
    predictions = np.where(known[:, served], held_out[:, kept] @ loadings[served].T, np.nan)
    return Part(
        outputs[served], latents, loadings[served], predictions, left_out[served], variance[served]
    )


def _turned_to_noise(skilled: Array) -> bool:
    return bool(len(skilled) and not skilled[-_NOISY_STREAK:].any())


def _scores(Y: Array) -> Array:
    """Principal component scores of variance one, as many as any column needs."""
    missing = np.isnan(Y)
    filled = np.where(missing, 0, Y)
    most = max(1, min(_MOST_COMPONENTS, len(Y) // _RUNS_PER_COMPONENT, Y.shape[1] - 1))
    # Fill the gaps from ever more components, so that the gaps do not become components.
    for rank in np.repeat(np.arange(1, most + 1), 3) if missing.any() else []:
        left, strengths, right = randomized_svd(filled, rank, n_iter=1, random_state=0)
        filled[missing] = (left * strengths @ right)[missing]
    left, strengths, right = randomized_svd(
        filled, most, n_iter=4, power_iteration_normalizer="QR", random_state=0
    )
    totals = np.maximum((filled**2).sum(axis=0), 1e-300)
    left_out = 1 - np.cumsum((strengths[:, None] * right) ** 2, axis=0) / totals
    return np.sqrt(len(Y)) * left[:, : 1 + (left_out.max(axis=1)[:-1] > _NEGLIGIBLE).sum()]


def _loadings(scores: Array, Y: Array, known: Array) -> Array:
    """Least squares of each output on the scores, over its own runs: (outputs, K)."""
    rows = ~np.isnan(scores[:, 0])
    loadings = np.nan_to_num(Y[rows]).T @ scores[rows] / rows.sum()
    for output in np.flatnonzero(~known[rows].all(axis=0)):
        own = known[:, output]
        loadings[output] = np.linalg.lstsq(scores[own], Y[own, output])[0]
    return loadings


class _Smoother:
    """A quick test of whether columns depend on the inputs, by GPs that are not tuned to them."""

    def __init__(self, trainer: Trainer, rows: Array) -> None:
        candidates = np.random.default_rng(0).permutation(np.flatnonzero(rows))
        families = trainer.design.family_of_run[candidates]
        self.rows = candidates[np.sort(np.unique(families, return_index=True)[1])[:_SMOOTHER_RUNS]]
        X = trainer.design.sites[trainer.design.site_of_run[self.rows]]
        self.values = basis_values(trainer.factors, X)
        self.bases = Bases.of(trainer.factors)

    def generic_kernel(self) -> Kernel:
        return SMOOTH.kernel(self.bases, SMOOTH.first_guess(self.bases))

    def unexplained(self, Y: Array, kernels: list[Kernel]) -> Array:
        """Each column's least share of squared leave-one-out residuals."""
        Y = np.nan_to_num(Y[self.rows])
        totals = np.maximum((Y**2).sum(axis=0), 1e-300)
        least = totals.copy()
        for kernel in kernels:
            matrix = kernel.between(self.values, self.values)
            for nugget in _NUGGETS:
                inverse = np.linalg.inv(matrix + nugget * np.eye(len(Y)))
                residuals = inverse / inverse.diagonal()[:, None] @ Y
                least = np.minimum(least, np.einsum("nl,nl->l", residuals, residuals))
        return least / totals
