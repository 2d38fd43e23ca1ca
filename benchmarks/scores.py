"""How one answer compares with the truth."""

import numpy as np

from .cases import exact_matrices

KINDS = ("closed", "total", "second", "shapley")
RESOLUTION = 1e-4  # the truth is good to this, and no reader of an index needs more
BLUNDER = 0.05
ROUND_OFF = 1e-9


def _diagonal(matrices):
    return np.diagonal(matrices, axis1=-2, axis2=-1)


def _off_diagonal(matrices):
    return matrices[(..., *np.triu_indices(matrices.shape[-1], 1))]


def slack(name):
    """How far outside its interval the truth may lie and count as held: the truth's own doubt."""
    return exact_matrices(name)["doubt"] + ROUND_OFF


def error(name, first_and_total, part=_diagonal):
    """The root mean square error of first-order and total indices."""
    misses = part(first_and_total - exact_matrices(name)["first and total"])
    return max(np.sqrt(np.mean(misses**2)), RESOLUTION) if misses.size else np.nan


def score(name, answer):
    """The figures of one answer from `cases.our_answer`."""
    exact, inputs = exact_matrices(name), answer["total"].shape[1]
    value, width = np.concatenate([answer["closed"][:, :inputs], answer["total"]], axis=1)
    misses = np.abs(value - exact["first and total"])
    held = misses <= width + slack(name)
    wrong = _diagonal((misses > BLUNDER) & (misses > 2 * width)).any(axis=0)
    row = {
        "ours": error(name, value),
        "ours off diagonal": error(name, value, _off_diagonal),
        "held": _diagonal(held).mean(),
        "held without slack": _diagonal(misses <= width + ROUND_OFF).mean(),
        "slack": slack(name),
        "off diagonal": _off_diagonal(held).mean() if len(wrong) > 1 else np.nan,
        "width": _diagonal(width).mean() / max(_diagonal(misses).mean(), 1e-12),
        "trusted": answer["trusted"].mean(),
        "misled": (wrong & answer["trusted"]).mean(),
        "seconds": answer["seconds"],
    }
    for kind in KINDS:
        found, half_width = answer[kind]
        row[kind] = np.mean(np.abs(found - exact[kind]) <= half_width + slack(name))
    return row
