"""Fitting all the outputs of a design, and choosing the bases that they share."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ..._typing import Array
from ...inputs.design import Design
from ...inputs.distributions import Factor
from ...workers import Workers
from .components import Part, fit_outputs
from .layers import find_layers
from .training import Trainer

_GAIN = 2  # in squared residuals: other outputs may fit less well in a layer's basis


def fit_all(
    factors: Sequence[Factor],
    design: Design,
    Y: Array,
    varies: Array,
    kernel: str,
    workers: Workers,
) -> tuple[list[Factor], Part]:
    """The factors that it is written in, and one part for all the standardised outputs Y."""

    def fitted(own: Sequence[Factor]) -> Part:
        pending = np.flatnonzero(varies & bool(own))
        return _joined(fit_outputs(Trainer(own, design, kernel, workers), Y, pending), Y.shape)

    found, factors = fitted(factors), list(factors)
    layers = find_layers(factors, design, Y, found.held_out) if kernel == "auto" else []
    if not layers:
        return factors, found
    changed = {layer.place: layer.factor for layer in reversed(layers)}
    others = [changed.get(place, factor) for place, factor in enumerate(factors)]
    again = fitted(others)
    before, after = (
        np.mean(np.nan_to_num(Y - own.held_out) ** 2, axis=0) for own in (found, again)
    )
    outputs = [layer.output for layer in layers]
    gains = (_GAIN * after[outputs] < before[outputs]).any()
    # The run in a layer rules the residuals either way. So the evidence decides, if none suffers.
    harmless = (after <= _GAIN * before).all()
    return (others, again) if gains or harmless else (factors, found)


def _joined(parts: Sequence[Part], shape: tuple[int, ...]) -> Part:
    latents = [latent for part in parts for latent in part.latents]
    loadings, held_out = sparse.lil_array((shape[1], len(latents))), np.full(shape, np.nan)
    (left_out, variances), first = np.zeros((2, shape[1])), 0
    for part in parts:
        loadings[part.outputs, first : first + len(part.latents)] = part.loadings
        first += len(part.latents)
        held_out[:, part.outputs] = part.held_out
        left_out[part.outputs], variances[part.outputs] = part.left_out, part.coefficient_variance
    return Part(np.arange(shape[1]), latents, loadings.tocsr(), held_out, left_out, variances)
