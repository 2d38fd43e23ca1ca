"""A fitted model of all outputs, in the user's units."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from .._typing import Array
from ..inputs.design import Design
from ..inputs.scaling import standardised
from ..inputs.space import Space
from ..resources import check_memory
from ..workers import Workers, one_thread
from .components import fit_outputs
from .posterior import Mixture
from .training import RECIPES, Trainer


@dataclass(frozen=True)
class Model:
    """Outputs as means + deviations * (loadings @ latents). A constant one has no loadings."""

    kernel: str
    space: Space
    latents: list[Mixture]
    loadings: sparse.csr_array  # (L, K)
    means: Array
    deviations: Array
    noise: Array  # (L,) the share of each output's variance that is not modelled
    coefficient_variance: Array  # (L,) see `components.Part`
    X: Array
    Y: Array
    held_out: Array  # (N, L) cross-validated predictions, NaN for runs not used
    workers: Workers = field(default_factory=Workers, init=False, repr=False)  # that fitted it

    def moments(self, X: Array, spread: str | None = None) -> list[Array]:
        """The mean (n, L), and with `spread` its "variance" (n, L) or "covariance" (n, n, L)."""
        shapes = [(len(X),)] + [(len(X),) * (1 + (spread == "covariance"))] * bool(spread)
        check_memory(3.0 * np.prod(shapes[-1]) * len(self.means), "Predicting", "Use fewer rows")
        used = np.unique(self.loadings.indices)
        of_latents = [np.empty((len(used), np.prod(shape))) for shape in shapes]
        with one_thread():
            for place, latent in enumerate(used):
                found = self.latents[latent].moments(self.space.factors, X, spread)
                for rows, moment in zip(of_latents, found, strict=True):
                    rows[place] = moment.ravel()
        scales = self.loadings[:, used].multiply(self.deviations[:, None]).tocsr()
        results = [
            (scales.power(power) @ rows).T.reshape(*shape, len(self.means))
            for power, (rows, shape) in enumerate(zip(of_latents, shapes, strict=True), 1)
        ]
        results[0] += self.means
        return results

    def mean(self, X: Array) -> Array:
        return self.moments(X)[0]

    def deviation(self, X: Array) -> Array:
        """The standard deviation of a new run at each row of X, noise included."""
        noise = np.nan_to_num(self.noise) * self.deviations**2
        return np.sqrt(self.moments(X, "variance")[1] + noise)

    def refit(self, X: Array, Y: Array) -> "Model":
        return fit_model(self.kernel, self.space, Design.of(X), Y, self.workers.again())

    def using(self, workers: Workers) -> "Model":
        """Itself, to be refitted on these cores."""
        object.__setattr__(self, "workers", workers)
        return self

    def of_outputs(self, chosen: list[int]) -> "Model":
        return replace(
            self,
            loadings=self.loadings[chosen],
            means=self.means[chosen],
            deviations=self.deviations[chosen],
            noise=self.noise[chosen],
            coefficient_variance=self.coefficient_variance[chosen],
            Y=self.Y[:, chosen],
            held_out=self.held_out[:, chosen],
        ).using(self.workers)


def fit_model(kernel: str, space: Space, design: Design, Y: Array, workers: Workers) -> Model:
    if kernel not in RECIPES:
        raise ValueError(f"kernel must be {' or '.join(map(repr, RECIPES))}, not {kernel!r}.")
    scaled, means, deviations = standardised(Y)
    varying = np.flatnonzero((deviations > 0) & bool(space.factors))
    with one_thread():
        trainer = Trainer(space.factors, design, RECIPES[kernel], workers)
        parts = fit_outputs(trainer, scaled, varying)
    latents = [latent for part in parts for latent in part.latents]
    loadings = sparse.lil_array((Y.shape[1], len(latents)))
    held_out = np.full(Y.shape, np.nan)
    noise, coefficient_variance, first = np.full(len(means), np.nan), np.zeros(len(means)), 0
    for part in parts:
        loadings[part.outputs, first : first + len(part.latents)] = part.loadings
        first += len(part.latents)
        held_out[:, part.outputs] = part.held_out
        own_noise = [latent.noise_variance for latent in part.latents]
        noise[part.outputs] = np.minimum(part.loadings**2 @ own_noise + part.left_out, 1)
        coefficient_variance[part.outputs] = part.coefficient_variance
    held_out *= deviations
    held_out += means
    held_out[np.isnan(Y)] = np.nan
    return Model(
        kernel,
        space,
        latents,
        loadings.tocsr(),
        means,
        deviations,
        noise,
        coefficient_variance,
        design.X,
        Y,
        held_out,
    ).using(workers)
