"""How runs scatter about a fit's mean, beyond the variance that the fit itself gives."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from .._typing import Array
from ..inputs.scaling import standardised
from .fit import Fit, HeldOut

_DRAWS, _DRAWS_IF_MANY, _MANY = 16, 4, 100  # the last counts outputs
_MOST_DOUBT = 0.7


@dataclass(frozen=True)
class Noise:
    """A run's noise is normal, with the correlation between outputs of the held-out residuals."""

    extra: Array  # (L,) the variance of the noise, for a fit that does not tell it from misfit
    misses: Array  # (L,) the root mean square by which the mean misses a new run
    doubt: Array  # (L,) the standard error of the log of the noise's standard deviation
    draws: Array  # (J, L) of the standardised noise. Their mean products are its correlation.
    shares: Array  # (L,) of a run's variance

    @classmethod
    def of(cls, fit: Fit, runs: HeldOut | None, X: Array) -> "Noise":
        """The `runs` judge the fit. Without any, it is taken at its word at some usual rows X."""
        own, spread = fit.noise(X).mean(axis=0), standardised(fit.mean(X))[2] ** 2
        if runs is None:
            errors = fit.variance(X).mean(axis=0)
            squares = np.fmax((fit.run_deviation(X) ** 2).mean(axis=0), errors + own)
            extra, doubt, root = squares - errors - own, np.zeros(len(own)), None
            extra *= extra > 0.05 * squares  # less is the error of the perturbations' variance
        else:
            residuals = runs.Y - runs.predicted
            counts, residuals = (~np.isnan(residuals)).sum(axis=0), np.nan_to_num(residuals)
            squares = (residuals**2).sum(axis=0) / np.maximum(counts, 1)
            extra = squares * (fit.noise_shares is None)
            # The runs that the mean does not use up are the noise's degrees of freedom.
            freedom = counts * np.minimum((own + extra) / np.maximum(squares, 1e-300), 1)
            doubt = np.minimum(np.maximum(2 * freedom, 1e-9) ** -0.5, _MOST_DOUBT)
            scaled = residuals / np.sqrt(np.maximum(squares, 1e-300))
            root = np.asarray(np.linalg.qr(scaled, "r")) if len(scaled) > len(own) else scaled
        shares = np.nan_to_num((own + extra) / np.maximum(own + extra + spread, 1e-300))
        return cls(extra, np.sqrt(squares), doubt, _draws(root, len(own)), shares)

    def at(self, count: int, rng: np.random.Generator) -> Array:
        """Standardised noise for so many runs, (count, L)."""
        return rng.standard_normal((count, len(self.draws))) @ self.draws / len(self.draws) ** 0.5


def _draws(root: Array | None, outputs: int) -> Array:
    """With their negatives they are evenly spread normal draws, of covariance root' root."""
    count = _DRAWS if outputs <= _MANY else _DRAWS_IF_MANY
    rank, rng = outputs if root is None else len(root), np.random.default_rng(0)
    sizes = ndtri(0.5 + qmc.LatinHypercube(rank, scramble=False, seed=rng).random(count) / 2)
    left, _, right = np.linalg.svd(sizes * rng.choice([-1, 1], sizes.shape), full_matrices=False)
    draws = left @ right if root is None else left @ right @ root
    return draws / np.sqrt(np.maximum((draws**2).mean(axis=0), 1e-300))
