"""Sobol' matrices from SALib's own Sobol' design, with no surrogate."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .diagnostics.checks import check_constants, check_failures
from .diagnostics.quality import Quality
from .diagnostics.sobol_order import fits_better
from .exceptions import counted, either, keep_warnings
from .inputs.problem import read_problem
from .inputs.scaling import is_constant, standardised
from .matrices.answers import Answers
from .matrices.effects import singles
from .matrices.pairs import Pairs
from .matrices.sobol_design import SobolDesign
from .pipeline.heading import Heading
from .pipeline.record import Options, Record
from .resources import check_memory
from .results.building import check_keys_fit, check_options
from .results.result import SobolResult, build_result
from .seeds import whole_number_seed
from .tables.outputs import read_outputs

__all__ = ["analyze"]


# ProblemSpec would pass the samples if any variable in here were named X.
def analyze(
    problem: Mapping[str, Any],
    Y: Any = None,
    calc_second_order: bool = True,
    num_resamples: int = 100,
    conf_level: float = 0.95,
    print_to_console: bool = False,
    parallel: bool = False,
    n_processors: int | None = None,
    keep_resamples: bool = False,
    seed: Any = None,
    *,
    outputs: Sequence[str] | None = None,
) -> SobolResult:
    """Estimate Sobol' matrices from the outputs of `SALib.sample.sobol.sample`.

    The arguments are those of `SALib.analyze.sobol.analyze`, whose indices are the diagonals of
    these matrices. Y may have several columns, named by `outputs`. A failed run drops its whole
    block of the design for that output. The bootstrap is a few matrix products, so `parallel`
    and `n_processors` change nothing.
    """
    keep_warnings()
    check_options(conf_level, num_resamples)
    inputs = read_problem(problem)
    if inputs.tied.any():
        raise ValueError(
            "The classical estimator needs independent inputs, and this problem has a correlation. "
            "Give the same runs, with their inputs, to analyze(problem, X, Y)."
        )
    Y = getattr(problem, "results", None) if Y is None else Y
    if Y is None:
        raise ValueError("There is no Y. Call classical.analyze(problem, Y).")
    results, named = read_outputs(problem, Y, outputs, rows=None)
    count = len(set(inputs.groups))
    check_keys_fit(count, len(named.names), calc_second_order)
    steps = 2 * count + 2 if calc_second_order else count + 2
    if len(results) % steps or len(results) < 2 * steps:
        raise ValueError(
            f"Y has {counted(len(results), 'row')}, but a Sobol' design of "
            f"{counted(count, 'input')} has two or more blocks of {steps}. Match calc_second_order "
            "(--max-order) to the sampling, or use analyze(problem, X, Y) for any other design."
        )
    other = count + 2 if calc_second_order else 2 * count + 2
    if fits_better(results, count, steps, other):
        order = 1 if calc_second_order else 2
        raise ValueError(
            f"Y comes in blocks of {other} rows, not {steps}, so its design was sampled with"
            f"{'out' * (order == 1)} second order. Pass "
            f"{either(f'calc_second_order={order == 2}', f'--max-order {order}')}."
        )
    check_memory(3 * len(results) // steps * num_resamples, "The bootstrap", "Use fewer resamples")
    check_failures(results, named.names, "with their blocks of the design ")
    blocks = results.reshape(-1, steps, len(named.names))
    blocks = np.where(np.isnan(blocks).any(axis=1, keepdims=True), np.nan, blocks)
    runs = steps * (~np.isnan(blocks[:, 0])).sum(axis=0)
    constant = is_constant(np.concatenate([blocks[:, 0], blocks[:, -1]]))
    check_constants(constant, named.names)
    scaled, _, deviations = standardised(blocks.reshape(results.shape))
    values = np.ascontiguousarray(scaled.reshape(blocks.shape).transpose(1, 2, 0))
    source = SobolDesign(values, count, int(num_resamples), whole_number_seed(seed))

    answers, quality = (
        Answers.of(source, count, ~constant),
        Quality.without_surrogate(runs, constant),
    )
    record = Record(answers, quality, deviations, SobolDesign.METHOD, Options(), lacks="surrogate")
    heading = Heading.of(inputs, named, conf_level)
    result = build_result(heading, record, calc_second_order, print_to_console=print_to_console)
    for key, kind in (("S1", "closed"), ("ST", "total")) if keep_resamples else ():
        _, *batches = source.draws(singles(kind, count), np.arange(len(runs)), Pairs(diagonal=True))
        draws = np.where(constant, np.nan, np.concatenate(batches))
        result[f"{key}_conf_all"] = draws[..., 0] if named.single else draws
    return result
