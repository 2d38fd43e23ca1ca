"""The rule for errors, against finite differences and NumPy."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from salib_sobolmatrix.matrices.errors import LatentChanges, Perturbed, departures
from salib_sobolmatrix.matrices.pairs import Pairs

RNG = np.random.default_rng(0)
COEFFICIENTS = RNG.normal(size=(3, 7))  # of three latents, on seven terms
ROOTS = [RNG.normal(size=(rows, 7)) for rows in (4, 1, 9)]
# The terms that each effect holds. The second holds none, and the last is the whole.
HELD = np.array([[1, 1, 0, 0, 0, 0, 0], [0] * 7, [0, 1, 1, 1, 0, 1, 0], [1] * 7])
ROWS = np.array([0, 2, 3])
LOADINGS = RNG.normal(size=(4, 3))
LOADINGS /= np.linalg.norm(LOADINGS @ COEFFICIENTS, axis=1, keepdims=True)
OUTPUTS = LOADINGS @ COEFFICIENTS


def covariances(outputs):
    return np.einsum("le,se,ke->slk", outputs, HELD, outputs)


def matrices(outputs):
    found = covariances(outputs)
    deviations = np.sqrt(found[-1].diagonal())
    return found[:-1] / np.outer(deviations, deviations)


def slopes(directions):
    """Of the matrices, as the outputs' coefficients move in each direction."""
    ends = ([matrices(OUTPUTS + step * own) for own in directions] for step in (1e-6, -1e-6))
    return np.subtract(*ends) / 2e-6


def part(matrix, diagonal):
    return np.diagonal(matrix, axis1=-2, axis2=-1) if diagonal else matrix


def perturbed(diagonal, roots=ROOTS, left_out=(0, 0, 0, 0)):
    kept = HELD[ROWS, None] * COEFFICIENTS
    latents = LatentChanges(roots, kept, LOADINGS, ROWS, np.array(left_out, dtype=float))
    return Perturbed(Pairs(diagonal), part(covariances(OUTPUTS), diagonal), [], of_latents=latents)


@pytest.mark.parametrize("diagonal", [False, True])
def test_the_quick_variance_is_the_rule_applied_to_the_changes(diagonal):
    quick = perturbed(diagonal)
    changes = list(quick.of_latents.changes(len(HELD), quick.pairs))
    plain = replace(quick, changes=changes, of_latents=None)
    assert_allclose(quick.estimate(), plain.estimate(), atol=1e-12)

    pairs = zip(LOADINGS.T, ROOTS, strict=True)
    expected = part(slopes([np.outer(own, row) for own, root in pairs for row in root]), diagonal)
    assert_allclose(quick.element_changes(), expected, atol=1e-7)
    assert_allclose(quick.estimate().value, part(matrices(OUTPUTS), diagonal))
    assert_allclose(quick.estimate().error, np.linalg.norm(expected, axis=0), atol=1e-7)


@pytest.mark.parametrize("diagonal", [False, True])
def test_what_the_latents_leave_out_moves_each_coefficient_alone(diagonal):
    """Two outputs' parts may go together, which at worst doubles the variance of their link."""
    left_out = np.array([0.01, 0, 0.04, 0.09])
    found = perturbed(diagonal, [0 * root for root in ROOTS], left_out).estimate().error
    directions = np.eye(OUTPUTS.size).reshape(-1, *OUTPUTS.shape) * np.sqrt(left_out)[:, None]
    expected = np.linalg.norm(slopes(directions), axis=0) * np.sqrt(2 - np.eye(4))
    assert_allclose(found, part(expected, diagonal), atol=1e-7)


@pytest.mark.parametrize("cuts", [[], [1], [5, 6, 14], range(1, 20)])
def test_departures_have_the_covariance_of_their_replicas(cuts):
    replicas = 100 + np.random.default_rng(1).normal(size=(20, 2, 3))
    found = np.concatenate(list(departures(np.split(replicas, cuts), 19))).reshape(20, 6)
    assert_allclose(found.T @ found, np.cov(replicas.reshape(20, 6).T), atol=1e-11)
