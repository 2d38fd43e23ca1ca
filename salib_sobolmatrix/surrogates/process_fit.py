"""The default fit: the outputs as weighted sums of latents. See `latent`."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from .._typing import Array
from ..inputs.design import Design
from ..inputs.distributions import Factor, layer_of
from ..inputs.scaling import standardised
from ..inputs.space import Space
from ..resources import check_memory
from ..workers import Workers, one_thread
from .chance.seeds import with_seeds
from .expansion.expanding import expand_latents
from .expansion.quadrature import Quadrature
from .fit import Expansion, Fit, HeldOut, T
from .gp.bases import basis_values, padded
from .latent import Latent
from .laws import Law
from .perturbations import COUNT, Frame, mixing, paired
from .rebasing import Rebasing
from .regimes.labels import SAME
from .selection.everything import fit_all
from .selection.training import KERNELS
from .translation import Translation

_SAMPLE = 512  # points Z of the perturbations
_SECONDS_PER_RUN = 2e-3  # of fitting one latent, roughly
_ROWS, _OUTPUTS = 2000, 32  # at a time


@dataclass(frozen=True)
class ProcessFit(Fit):
    """Outputs are means + deviations * (loadings @ latents). A constant one has no loadings.

    The `frame` only says which bases the kernels are written in. Any distribution may be asked for.
    """

    kernel: str
    frame: Space
    latents: list[Latent]
    loadings: sparse.csr_array  # (L, K)
    means: Array  # (L,) of the runs
    deviations: Array  # (L,)
    left_out: Array  # (L,) see `components.Part`, as is the next
    coefficient_variance: Array  # (L,)
    own_runs: HeldOut  # in the frame's columns
    calibrated: bool = True  # else its errors are the posterior's alone
    translation: Translation | None = None  # where it serves a problem other than its own

    can_be_saved = has_posterior = True

    @property
    def description(self) -> str:
        return "A Gaussian process was fitted to the runs, and stands in for the model."

    def mean(self, X: Array) -> Array:
        found = self._loaded(X, lambda k, at: self.latents[k].mean(self._factors, at))
        return self._snapped(self.means + found)

    def expected(self, X: Array) -> Array:
        found = self._loaded(X, lambda k, at: self.latents[k].expected(self._factors, at))
        return self._snapped(self.means + found)

    def moments(self, X: Array) -> tuple[Array, Array]:
        return (law := self.law(X)).mean, law.variance

    def law(self, X: Array) -> Law:
        return self._law(X, lambda k, at: self.latents[k].law(self._factors, at), _ROWS, ())

    def drawn(self, X: Array, draws: Array) -> Law:
        def of_latent(latent: int, values: Array) -> Law:
            return self.latents[latent].drawn(self._frame(latent), values, draws)

        found = self._law(X, of_latent, 10 * _ROWS, draws.shape)
        if not self._unloaded.any():
            return found
        return found.scaled(paired(partial(self._unloaded_errors, X), draws), 1.0)

    @property
    def has_layers(self) -> bool:
        return any(map(layer_of, self._factors))

    @property
    def jumps(self) -> Array:
        return self._having([not own.smooth for own in self.latents])

    @property
    def has_scatter(self) -> bool:
        return any(own.smooth is not own for own in self.latents)

    @property
    def shares_seeds(self) -> Array:
        return self._having([bool(own.seeds) for own in self.latents])

    @property
    def effort(self) -> int:
        return sum(self.latents[k].effort for k in self._used) * len(self._factors)

    def variance(self, X: Array) -> Array:
        parts = np.array_split(X, 1 + len(X) * max(len(self._used), 20) // (20 * _ROWS))
        return np.vstack([self._error_moments(part, whole=False).T for part in parts])

    def run_deviation(self, X: Array) -> Array:
        return np.sqrt(self.variance(X) + self.noise(X))

    def covariance(self, X: Array) -> Array:
        check_memory(3.0 * len(X) ** 2 * len(self.means), "Predicting", "Use fewer rows")
        return self._error_moments(X, whole=True)

    @property
    def perturbation_count(self) -> int:
        return COUNT

    def perturbations(self, X: Array, which: slice = slice(None)) -> Array:
        def of_latent(latent: int, values: Array) -> Array:
            return self.latents[latent].perturbations(self._frame(latent), values, which)

        found = self._loaded(X, of_latent, 10 * _ROWS, (len(range(COUNT)[which]),))
        return found + self._unloaded_errors(X, which) if self._unloaded.any() else found

    def expands_under(self, space: Space) -> bool:
        return not space.joint and bool(self.loadings.nnz) and all(self._rebasing.asked(space))

    def expansion(self, space: Space, workers: Workers) -> Expansion:
        asked = [factor for factor in self._rebasing.asked(space) if factor]
        grid, used = self._rebasing.quadrature(asked), self._used
        gated = np.array([not self.latents[place].smooth for place in used])
        latents = [self.latents[place] for place in used[~gated]]
        mixtures = [own.smooth for own in latents]
        found = expand_latents(self._factors, mixtures, self.calibrated, grid, workers)
        if any(own.seeds for own in latents):
            leading = found.terms[: len(found.errors[0].tracked)]
            each = zip(found.errors, latents, strict=True)
            found = replace(found, errors=[with_seeds(e, k.seeds, leading, grid) for e, k in each])
        loadings = self._scaled_loadings[:, np.argsort(gated, kind="stable")]
        rest = self._of_latents(used[gated]) if gated.any() else None
        return Expansion(asked, found, loadings, self.means, self._unloaded, rest)

    @cached_property
    def runs(self) -> HeldOut:
        if self.translation is None:
            return self.own_runs
        X = self.translation.from_fit(self.own_runs.X)
        rows = ~np.isnan(X).any(axis=1)
        return HeldOut(X[rows], self.own_runs.Y[rows], self.own_runs.predicted[rows])

    @property
    def noise_shares(self) -> Array:
        shares = self.loadings.power(2) @ [latent.noise_variance for latent in self.latents]
        return np.where(self.deviations > 0, np.minimum(shares + self.left_out, 1), np.nan)

    def knows(self, X: Array) -> Array:
        known, own = np.ones(X.shape, dtype=bool), self._in_frame(X)
        for factor in self._factors:
            known.T[self._columns[factor.columns]] = factor.basis.knows(own[:, factor.columns])
        return known

    def refit(self, X: Array, Y: Array, workers: Workers) -> "ProcessFit":
        found = fit_processes(self.kernel, self.frame, Design.of(self._in_frame(X)), Y, workers)
        return replace(found, calibrated=self.calibrated, translation=self.translation)

    def share_out(
        self, refits: Sequence[Callable[[Workers], T]], runs: float, workers: Workers, label: str
    ) -> list[T]:
        latents = len(self._used)
        return workers.nest(refits, latents, latents * _SECONDS_PER_RUN * runs, label)

    def of_outputs(self, chosen: Sequence[int] | Array) -> "ProcessFit":
        chosen = np.asarray(chosen, dtype=int)
        return replace(
            self,
            loadings=self.loadings[chosen],
            means=self.means[chosen],
            deviations=self.deviations[chosen],
            left_out=self.left_out[chosen],
            coefficient_variance=self.coefficient_variance[chosen],
            own_runs=self.own_runs.of_outputs(chosen),
        )

    def serving(self, space: Space) -> "ProcessFit":
        """The same, for rows of another problem's inputs."""
        if (space.names, space.labels) == (self.frame.names, self.frame.labels):
            return replace(self, translation=None)
        return replace(self, translation=Translation.between(self.frame, space))

    @cached_property
    def _factors(self) -> list[Factor]:
        return [factor.light() for factor in self.frame.factors]

    @cached_property
    def _sample(self) -> Array:
        grid = Quadrature.of(self._factors)
        return grid.values_at(grid.tail_sample(_SAMPLE)[0])

    @property
    def _columns(self) -> Array:
        return self.translation.columns if self.translation else np.arange(len(self.frame.names))

    @property
    def _rebasing(self) -> Rebasing:
        return Rebasing(self._factors, self._columns, self.translation)

    @cached_property
    def _used(self) -> Array:
        return np.unique(self.loadings.indices)

    @cached_property
    def _scaled_loadings(self) -> sparse.csr_array:
        """On the latents that are used, in the user's units."""
        return self.loadings[:, self._used].multiply(self.deviations[:, None]).tocsr()

    @property
    def _unloaded(self) -> Array:
        """The standard error (L,) of a coefficient from what the latents do not carry."""
        return self.calibrated * np.sqrt(self.coefficient_variance) * self.deviations

    def _having(self, latents: list[bool]) -> Array:
        """Which outputs (L,) use any of these latents."""
        return np.asarray(abs(self.loadings) @ np.array(latents, dtype=float) > 0)

    def _in_frame(self, X: Array) -> Array:
        return self.translation.to_fit(X) if self.translation else X

    def _frame(self, latent: int) -> Frame:
        return Frame(self._factors, self.calibrated, self._sample, (int(latent),))

    def _of_latents(self, places: Array) -> "ProcessFit":
        """The fit whose outputs are these latents. It has no runs of its own."""
        zeros, X = np.zeros(len(places)), self.own_runs.X[:0]
        return replace(
            self,
            loadings=sparse.eye_array(len(self.latents), format="csr")[places],
            means=zeros,
            deviations=zeros + 1,
            left_out=zeros,
            coefficient_variance=zeros,
            own_runs=HeldOut(X, *np.zeros((2, 0, len(places)))),
        )

    @cached_property
    def _alone(self) -> dict[int, tuple[int, float]]:
        """The outputs that are one latent alone, with its place among those used and its scale."""
        loadings = self._scaled_loadings
        outputs = np.flatnonzero((np.diff(loadings.indptr) == 1) & (self.left_out == 0))
        first = loadings.indptr[outputs]
        pairs = zip(loadings.indices[first], loadings.data[first], strict=True)
        return dict(zip(outputs, pairs, strict=True))

    @cached_property
    def _levels(self) -> list[tuple[int, float]]:
        """Outputs, and values of their runs that they take exactly."""
        found = []
        for output, (place, scale) in self._alone.items():
            y = self.own_runs.Y[:, output]
            for level in self.latents[self._used[place]].levels if len(y) else ():
                found.append(
                    (output, y[np.nanargmin(np.abs(y - self.means[output] - scale * level))])
                )
        return found

    def _snapped(self, Y: Array) -> Array:
        """Without the round-off that would lift a floor of zero past the limit "y > 0"."""
        for output, level in self._levels:
            y = Y[..., output]
            y[np.abs(y - level) < 10 * SAME * self.deviations[output]] = level
        return Y

    def _law(
        self, X: Array, of_latent: Callable[[int, Array], Law], rows: int, shape: tuple[int, ...]
    ) -> Law:
        """From the latents' laws (*shape, n). A sum of several latents is taken to be normal."""
        if not self.loadings.nnz or not len(X):
            return Law.of(np.tile(self.means, (*shape, len(X), 1)))
        with one_thread():
            parts = [[of_latent(k, values) for k in self._used] for values in self._values(X, rows)]
        laws = [Law.joined(own) for own in zip(*parts, strict=True)]
        loadings = self._scaled_loadings
        mean = _times(loadings, np.array([own.mean for own in laws])) + self.means
        variances = np.array(np.broadcast_arrays(*(own.compact_variance for own in laws)))
        variance = _times(loadings.power(2), variances) + self.left_out * self.deviations**2
        found = Law.of(mean, variance)
        odd = {
            output: laws[place].scaled(self.means[output], scale)
            for output, (place, scale) in self._alone.items()
            if not laws[place].is_normal
        }
        found = found.with_outputs(odd) if odd else found
        self._snapped(found.centres)
        return found

    def _unloaded_errors(self, X: Array, which: slice) -> Array:
        planes = mixing(len(plane := self._plane(X)), 3).T[which] @ plane
        return planes[:, :, None] * self._unloaded

    def _values(self, X: Array, rows: int) -> Iterator[Array]:
        """The modes (M, n, Q) at so many rows of X at a time."""
        X = self._in_frame(X)
        return (basis_values(self._factors, X[at : at + rows]) for at in range(0, len(X), rows))

    def _loaded(
        self,
        X: Array,
        of_latent: Callable[[int, Array], Array],
        rows: int = _ROWS,
        shape: tuple[int, ...] = (),
    ) -> Array:
        """The sum (*shape, n, L) over latents of their loadings times `of_latent` there."""
        if not self.loadings.nnz or not len(X) or 0 in shape:
            return np.zeros((*shape, len(X), len(self.means)))
        loadings, found = self._scaled_loadings, []
        with one_thread():
            for values in self._values(X, rows):
                own = np.array([of_latent(int(latent), values) for latent in self._used])
                found.append(_times(loadings, own))
        return found[0] if len(found) == 1 else np.concatenate(found, axis=-2)

    def _error_moments(self, X: Array, whole: bool) -> Array:
        """The covariance (L, n, n) of the mean's error if the `whole` is wanted, or its diagonal.

        Latents are independent but for the jackknife, since they share their runs.
        """

        def squared(root: Array) -> Array:
            return root.mT @ root if whole else np.einsum("...bn,...bn->...n", root, root)

        found = np.multiply.outer(self._unloaded**2, squared(self._plane(X)))
        if not self.loadings.nnz or not len(X):
            return found
        values, loadings = basis_values(self._factors, self._in_frame(X)), self._scaled_loadings
        with one_thread():
            own, roots = zip(
                *(self.latents[k].error_parts(self._frame(k), values, whole) for k in self._used),
                strict=True,
            )
            found += (loadings.power(2) @ np.reshape(own, (len(own), -1))).reshape(found.shape)
            stacked = padded(roots)
            for at in range(0, len(found), _OUTPUTS):
                part = loadings[at : at + _OUTPUTS].toarray()
                found[at : at + _OUTPUTS] += squared(np.tensordot(part, stacked, 1))
        return found

    def _plane(self, X: Array) -> Array:
        """The constant and the slopes, (1 + M, n), whose coefficients matter most at a point."""
        if not self._unloaded.any():
            return np.zeros((0, len(X)))
        return np.vstack([np.ones(len(X)), basis_values(self._factors, self._in_frame(X))[:, :, 1]])


def _times(loadings: sparse.csr_array, latents: Array) -> Array:
    """From (K, ...) to (..., L)."""
    return np.asarray(
        (loadings @ latents.reshape(len(latents), -1)).T.reshape(*latents.shape[1:], -1)
    )


def fit_processes(
    kernel: str, space: Space, design: Design, Y: Array, workers: Workers
) -> ProcessFit:
    """Fit outputs Y, (N, L), with kernels that are written in the bases of `space`."""
    if kernel not in KERNELS:
        raise ValueError(f"kernel must be {' or '.join(map(repr, KERNELS))}, not {kernel!r}.")
    scaled, means, deviations = standardised(Y)
    with one_thread():
        factors, found = fit_all(space.factors, design, scaled, deviations > 0, kernel, workers)
    runs = HeldOut(design.X, Y, np.where(np.isnan(Y), np.nan, found.held_out * deviations + means))
    frame = replace(space, groups=space.names, factors=factors, joint=None)
    outputs = found.loadings, means, deviations, found.left_out, found.coefficient_variance
    return ProcessFit(kernel, frame, found.latents, *outputs, runs)
