"""Fitting a series to observations that are not normal, by expectation propagation.

Each observation is replaced by a normal *site* exp(shift f - precision f^2 / 2), chosen to act as
it does given all the others (Minka, 2001; Rasmussen and Williams, 2006, section 3.6). What the
others say of f at an observation is its *cavity*, which is also a held-out prediction. Between
sweeps the hyperparameters take a Fisher scoring step on the evidence.
"""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from scipy.linalg import blas, lapack

from ..._typing import Array
from ..expansion.terms import term_values
from ..gp.observations import block_sums, leave_out
from ..perturbations import COUNT
from .function import Series
from .prior import Prior

_FEWEST_TERMS = 60
_ROUNDS, _SETTLED = 25, 0.03  # steps of the hyperparameters, and the gain at which they stop
_DAMPING = 0.7
_LONGEST_STEP = 1.0
_PRIORS, _MOVES = 16, 2  # that are drawn from the hyperparameters' posterior, and steps between


class Evidence(Protocol):
    """N observations of a function f."""

    def sites(self, mean: Array, variance: Array) -> Array:
        """Each one's precision and shift, (2, N), given its cavity."""
        ...

    def logs(self, mean: Array, variance: Array) -> Array:
        """Each one's log probability, if f is normal with these moments."""
        ...


class _Posterior(NamedTuple):
    weights: Array  # (F,)
    root: Array  # (F, F) whose root' root is their covariance
    mean: Array  # (N,) of each cavity
    variance: Array


@dataclass
class Fitting:
    """A series, as it is being fitted at points with these `values`, (M, N, Q)."""

    prior: Prior
    evidence: Evidence
    values: Array
    further: Array  # (K, N)
    most_terms: int  # it has half as many as observations, up to this
    broad: bool = False  # whether to start where fine detail is likely, and let the runs refuse it

    def __post_init__(self) -> None:
        self.hyperparameters = self.broad * self.prior.broad
        self.sites = np.zeros((2, self.values.shape[1]))
        count = int(min(max(self.values.shape[1] / 2, _FEWEST_TERMS), self.most_terms))
        for rounds in (_ROUNDS // 4, _ROUNDS):  # the first turn shows which terms are wanted
            self.terms = self.prior.terms(self.hyperparameters, count)
            self.features = np.r_[term_values(self.terms, self.values), self.further].T
            self.centres, self.slopes = self.prior.logs(self.terms)
            self.sites = self._swept(self.hyperparameters, self.sites, 6)
            for _ in range(rounds):
                if self._step() < _SETTLED:
                    break
        self.sites = self._swept(self.hyperparameters, self.sites, 4)
        self.posterior = self._posterior(self.hyperparameters, self.sites)

    @property
    def score(self) -> float:
        """The held-out log probability of the observations, less the charge for tuning."""
        logs = self.evidence.logs(self.posterior.mean, self.posterior.variance).sum()
        return float(logs - np.sum((self.hyperparameters / self.prior.deviations) ** 2) / 2)

    def held_out(self, families: Array) -> tuple[Array, Array]:
        """The mean and variance (N,) of f at each observation, without any of its family."""
        (precision, shift), (weights, root, mean, variance) = self.sites, self.posterior
        if len(np.unique(families)) == len(families):
            return mean, variance
        fitted, whitened, roots = (
            self.features @ weights,
            self.features @ root.T,
            np.sqrt(precision),
        )
        misfits = (shift - precision * fitted) / np.maximum(roots, 1e-150)
        residuals = leave_out(whitened * roots[:, None], misfits, families, complement=True)
        pulls = block_sums(families, families.max() + 1, roots * residuals) @ whitened
        return fitted - np.einsum("nf,nf->n", whitened, pulls[families]), variance

    def series(self, hard: bool) -> Series:
        """Its draws allow for the doubt in the hyperparameters too.

        `hard` evidence shows only the sign of f. Its sites then depend much on the hyperparameters,
        and the draws are scaled to one size, of which the signs say nothing.
        """
        rng, best = np.random.default_rng(0), self.posterior.weights
        own, sites, draws = self.hyperparameters, self.sites, []
        spread = np.linalg.inv(np.linalg.cholesky(self._slope_and_information()[1]))
        sums = self._sums(sites)
        for _ in range(_PRIORS):
            for _ in range(_MOVES):
                own = self._moved(own, sums, spread, rng)
            sums = self._sums(sites := self._swept(own, sites, 2)) if hard else sums
            weights, root = self._weights(own, sums)
            size = np.linalg.norm(self.features @ best) / np.linalg.norm(self.features @ weights)
            found = weights + rng.standard_normal((COUNT // 2 // _PRIORS, len(root))) @ root
            draws.append(found * (size if hard else 1))
        return Series(self.terms, best, np.stack(draws, axis=1).reshape(COUNT // 2, -1) - best)

    def _moved(
        self, start: Array, sums: tuple[Array, Array], spread: Array, rng: np.random.Generator
    ) -> Array:
        """A step of elliptical slice sampling (Murray, Adams and MacKay, 2010) in hyperparameters.

        It goes round Laplace's approximation, whose covariance is spread' spread. That alone would
        not do: an idle factor's size may be far smaller than it seems, but not far larger.
        """
        gram, pulled = sums

        def excess(scores: Array) -> float:
            own = self.hyperparameters + scores @ spread
            deviations = self._deviations(own)
            lower = _cholesky(gram * np.outer(deviations, deviations))
            fitted = lapack.dtrtrs(lower, pulled * deviations, lower=True)[0]
            squares = fitted @ fitted + scores @ scores - np.sum((own / self.prior.deviations) ** 2)
            return float(squares / 2 - np.log(lower.diagonal()).sum())

        here, other = (
            np.linalg.solve(spread.T, start - self.hyperparameters),
            rng.standard_normal(len(start)),
        )
        level, angle = excess(here) - rng.exponential(), rng.uniform(0, 2 * np.pi)
        ends = [angle - 2 * np.pi, angle]
        while (
            excess(scores := here * np.cos(angle) + other * np.sin(angle)) < level
            and abs(angle) > 1e-3
        ):
            ends[bool(angle > 0)] = angle
            angle = rng.uniform(ends[0], ends[1])
        return np.asarray(self.hyperparameters + scores @ spread)

    def _deviations(self, hyperparameters: Array) -> Array:
        """Of the weights' priors."""
        return np.asarray(np.exp((self.centres + self.slopes @ hyperparameters) / 2))

    def _sums(self, sites: Array) -> tuple[Array, Array]:
        """The precision (F, F) and the shift (F,) that these sites give the weights."""
        scaled = self.features.T * np.sqrt(sites[0].clip(0))
        return scaled @ scaled.T, sites[1] @ self.features

    def _weights(self, hyperparameters: Array, sums: tuple[Array, Array]) -> tuple[Array, Array]:
        """Their mean, and a lower triangular root of their covariance."""
        deviations = self._deviations(hyperparameters)
        lower = _cholesky(sums[0] * np.outer(deviations, deviations))
        root = lapack.dtrtri(lower, lower=True)[0] * deviations
        return root @ sums[1] @ root, root

    def _posterior(self, hyperparameters: Array, sites: Array) -> _Posterior:
        (precision, shift), (weights, root) = (
            sites,
            self._weights(hyperparameters, self._sums(sites)),
        )
        whitened = blas.dtrmm(1.0, root, self.features.T, lower=True)
        mean, variance = self.features @ weights, np.einsum("fn,fn->n", whitened, whitened)
        left = np.maximum(1 - precision * variance, 1e-6)
        return _Posterior(weights, root, (mean - shift * variance) / left, variance / left)

    def _swept(self, hyperparameters: Array, sites: Array, sweeps: int) -> Array:
        for _ in range(sweeps):
            found = self._posterior(hyperparameters, sites)
            sites = sites + _DAMPING * (self.evidence.sites(found.mean, found.variance) - sites)
        return sites

    def _slope_and_information(self) -> tuple[Array, Array]:
        """Of the hyperparameters' log posterior.

        With s a weight's prior variance, and m and C the weights' posterior moments, the slope in
        log s is ((m^2 + C) / s - 1) / 2, and the information is (I - C / sqrt(s s'))^2 / 2.
        """
        weights, root = self._weights(self.hyperparameters, self._sums(self.sites))
        deviations = self._deviations(self.hyperparameters)
        resolved = np.eye(len(root)) - (root / deviations).T @ (root / deviations)
        precision = self.prior.deviations**-2.0
        slope = ((weights / deviations) ** 2 - resolved.diagonal()) @ self.slopes / 2
        information = self.slopes.T @ resolved**2 @ self.slopes / 2 + np.diag(precision)
        return slope - precision * self.hyperparameters, information

    def _step(self) -> float:
        """Move the hyperparameters and then the sites, and give the gain that was hoped for."""
        slope, information = self._slope_and_information()
        step = np.linalg.solve(information, slope)
        self.hyperparameters = self.hyperparameters + step / max(
            1,
            np.abs(self.slopes @ step).max() / (3 * _LONGEST_STEP),
            np.abs(step).max() / _LONGEST_STEP,
        )
        self.sites = self._swept(self.hyperparameters, self.sites, 2)
        return float(slope @ step / 2)


def pattern(prior: Prior, values: Array, further: Array, y: Array, constant: bool) -> float:
    """How far y, (N,), follows any series, in standard errors. This is far quicker than a fit.

    It is the sum of k_ij y_i y_j over pairs i != j, with k the prior's kernel, over its standard
    deviation if each y had a random sign. That is the score test of Lin (1997).
    """
    terms = prior.terms(prior.broad, _FEWEST_TERMS)
    centres, slopes = prior.logs(terms)
    rows = np.r_[term_values(terms, values), further]
    rows *= np.exp((centres + slopes @ prior.broad) / 2)[:, None]
    rows = rows[int(not constant) :] * y
    own, gram = (rows**2).sum(axis=0), rows @ rows.T
    variance = 2 * (np.sum(gram**2) - own @ own)
    return float((np.sum(rows.sum(axis=1) ** 2) - own.sum()) / np.sqrt(max(variance, 1e-300)))


def _cholesky(gram: Array) -> Array:
    """The lower factor of I + gram, which is overwritten."""
    gram.reshape(-1)[:: len(gram) + 1] += 1 + 1e-13 * gram.trace()
    return np.asarray(lapack.dpotrf(gram, lower=True)[0])
