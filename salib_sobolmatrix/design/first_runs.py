"""Designs of runs."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np
from scipy.special import ndtr
from scipy.stats import qmc

from ..inputs.joint import Copula
from ..inputs.problem import read_problem
from ..inputs.space import labelled, stated_labels
from ..limits import check_size
from ..resources import check_memory
from ..seeds import design_generators


def sample(problem: Mapping[str, Any], N: int, seed: Any = None) -> Any:
    """Draw a space-filling Latin hypercube in the problem's distributions.

    Parameters
    ----------
    problem : dict or ProblemSpec
        A SALib problem. Columns follow its "correlation", and are otherwise independent, inside
        a group too.
    N : int
        The number of runs. Ten to twenty per input is a good start.
    seed : int, SeedSequence or numpy.random.Generator, optional
        The same number or sequence gives the same design. A generator is drawn from, and moves on.

    Returns
    -------
    ndarray of shape (N, num_vars)
        Or a DataFrame, if a "choice" has labels.
    """
    inputs = read_problem(problem)
    inputs.require_distributions("sample")
    if not isinstance(N, Integral) or isinstance(N, bool) or N < 1:
        raise ValueError(f"The number of runs must be a whole number of at least 1, not {N!r}.")
    runs, columns = int(N), len(inputs.names)
    check_size(runs=runs)
    check_memory(3 * runs * columns, "This design", "Ask for fewer runs")
    scrambler, rng = design_generators(seed)
    # The ranks of scrambled Sobol' points are a Latin hypercube that keeps their even spread.
    X = qmc.Sobol(columns, seed=scrambler).random_base2((runs - 1).bit_length())[:runs]
    exact = np.zeros(columns, dtype=bool)
    if inputs.correlation is not None and (tied := inputs.tied).any():
        copula = Copula(inputs.correlation[np.ix_(tied, tied)])
        X[:, tied] = ndtr(copula.scores(X[:, tied] + 2.0**-31))
        exact = tied & copula.singular  # evening out the margins would break the constraint
    for column, distribution, kept in zip(X.T, inputs.distributions, exact, strict=True):
        even = (column.argsort().argsort() + rng.uniform(1e-6, 1 - 1e-6, runs)) / runs
        column[:] = distribution.ppf(column if kept else even)
    labels = stated_labels(inputs)
    return labelled(X, inputs.names, labels) if any(labels) else X
