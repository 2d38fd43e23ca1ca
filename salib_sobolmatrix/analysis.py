"""From a problem and its runs, or a model's moments, to a result."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ._typing import Array
from .diagnostics.checks import check_constants, check_deterministic, check_repeats, checked_study
from .exceptions import keep_warnings
from .inputs.population import with_population
from .inputs.problem import Problem, read_problem
from .inputs.runs import read_runs
from .inputs.space import Space, labelled, stated_space
from .limits import check_size
from .pipeline.analysing import analysed
from .pipeline.chance import is_random
from .pipeline.fitting import fitted, fitted_outputs
from .pipeline.heading import Heading
from .pipeline.record import Options
from .results.building import check_keys_fit, check_options
from .results.result import SobolResult, build_result
from .seeds import whole_number_seed
from .surrogates.estimator import GaussianProcess
from .surrogates.functions import FunctionFit, Mean, probe_rows
from .surrogates.regressors import is_fitted
from .surrogates.translation import is_numbered
from .tables.frames import as_frame, column_names
from .tables.outputs import Outputs, name_outputs
from .tables.units import units_of
from .workers import Workers, one_thread


# ProblemSpec looks for "X" among this function's own arguments, so it must stay undecorated.
def analyze(
    problem: Mapping[str, Any] | None,
    X: Any = None,
    Y: Any = None,
    calc_second_order: bool = True,
    conf_level: float = 0.95,
    print_to_console: bool = False,
    *,
    outputs: Sequence[str] | None = None,
    deterministic: bool = False,
    run_id: str | None = None,
    steps: str | None = None,
    replicates: str | int | None = None,
    population: Any = None,
    surrogate: Any = None,
    errors: str = "calibrated",
    num_resamples: int = 100,
    parallel: bool | None = None,
    n_processors: int | None = None,
    progress: bool | None = None,
    seed: Any = None,
) -> SobolResult:
    """Fit a surrogate to runs of a model, and find its Sobol' indices and matrices.

    Parameters
    ----------
    problem : dict, ProblemSpec or None
        A SALib problem. An input without bounds has the distribution of its own column. Its
        "correlation", if any, is that of the inputs' normal scores. A ProblemSpec that holds
        samples and results supplies X and Y.
    X : array or table of shape (N, M)
        The inputs, from any design. A pandas, Arrow or xarray table's columns are matched by name.
    Y : array or table of shape (N,), (N, L) or (N, ...)
        The outputs, with NaN or infinity where a run failed. Labels along further dimensions give
        names such as `biomass[12]`.
    calc_second_order : bool
        Whether the result has `S2`. With dependent inputs it has `shapley` instead.
    conf_level : float
        The level of the intervals in the `_conf` keys.
    print_to_console : bool
    outputs : list of str, optional
        The outputs' names. If they are all columns of Y, they pick those columns, and
        `biomass` picks every `biomass[step]`.
    deterministic : bool
        Whether the same inputs always give the same outputs. What the surrogate cannot explain is
        then part of the model's variance, and the intervals allow for not knowing whose it is.
    run_id : str, optional
        The column or index level that pairs X's rows with Y's. A run that Y lacks has failed.
    steps : str, optional
        The column of a long table, such as time, that tells a run's rows apart.
    replicates : str or int, optional
        What tells the repeats of a point apart: a column such as `seed`, a dimension of an xarray
        Y, or an axis of an array Y. Where a seed serves many points, the intervals allow for that.
    population : array or table of shape (n, M), or "runs", optional
        Rows of inputs that stand for their joint distribution: observations, a posterior sample,
        or draws that meet a constraint. "runs" means X itself.
    surrogate : scikit-learn regressor, optional
        By default a `GaussianProcess`. A fitted one is used as it is; another is cloned and fitted.
    errors : {"calibrated", "paper"}
        "paper" is Milton and Brown's Taylor estimate alone, which tends to be too small.
    num_resamples : int
        The refits that give the errors of a surrogate with no covariance.
    parallel : bool, optional
        By default, the machine's cores are used when that pays.
    n_processors : int, optional
    progress : bool, optional
        By default, long work shows a bar on a terminal or in a notebook.
    seed : int, optional
        For surrogates without a closed form. The default one draws nothing at random.

    Returns
    -------
    SobolResult
    """
    keep_warnings()
    check_options(conf_level, num_resamples)
    if errors not in ("calibrated", "paper"):
        raise ValueError(f"errors must be 'calibrated' or 'paper', not {errors!r}.")
    workers = Workers(parallel, n_processors, progress)
    surrogate, seed = GaussianProcess() if surrogate is None else surrogate, whole_number_seed(seed)
    seed = 0 if isinstance(surrogate, GaussianProcess) else seed  # it always gives the same answer
    options = Options(errors != "paper", bool(deterministic), seed)

    no_runs = X is None and Y is None and getattr(problem, "results", None) is None
    if is_fitted(surrogate) and no_runs:
        inputs, study = read_problem(problem, _columns(problem, population)), None
        space = _without_runs(inputs, population, "A fitted surrogate without X and Y")
    else:
        inputs, runs = read_runs(problem, X, Y, outputs, run_id, steps, replicates)
        with one_thread():
            study = checked_study(inputs, runs, population)
        space = study.space
        check_keys_fit(
            len(space.group_names), runs.Y.shape[1], calc_second_order and not space.joint
        )
        if deterministic:
            check_deterministic(study)

    fit = fitted(surrogate, space, study, X, num_resamples, options, workers)
    if study:
        named = study.runs.outputs
    else:
        count = fit.mean(probe_rows(space)).shape[1]
        named = _named(problem, outputs, count, fitted_outputs(surrogate))
    record = analysed(fit, space, named, study, options, workers)
    if study:
        check_repeats(study, is_random(record), fit.shares_seeds & record.answers.answered)
    else:
        check_constants(record.deviations == 0, named.names)
    heading = Heading.of(inputs, named, conf_level, dependent=bool(space.joint))
    heading = replace(heading, units=units_of([*space.names, *named.names], X, Y))
    return build_result(heading, record, calc_second_order, print_to_console)


def from_moments(
    problem: Mapping[str, Any] | None,
    mean: Callable[[Array], Any],
    covariance: Callable[[Array, Array], Any] | None = None,
    *,
    outputs: Sequence[str] | None = None,
    population: Any = None,
    conf_level: float = 0.95,
    seed: Any = None,
) -> SobolResult:
    """Find the Sobol' matrices of any model with quantified uncertainty.

    Parameters
    ----------
    problem : dict or ProblemSpec
        A SALib problem that states every input's distribution.
    mean : callable
        From inputs (n, M) to outputs (n, L) or (n,). It is called at about a million points.
    covariance : callable, optional
        From inputs (n1, M) and (n2, M) to (n1, n2, L, L), or to (n1, n2, L) for independent
        outputs. Without it the errors cover integration only.
    outputs : list of str, optional
    population : array or table of shape (n, M), optional
        Rows of inputs that stand for their joint distribution, in place of the problem's.
    conf_level : float
    seed : int, optional

    Returns
    -------
    SobolResult
    """
    keep_warnings()
    check_options(conf_level)
    if not callable(mean) or not (covariance is None or callable(covariance)):
        raise ValueError("mean and covariance must be functions: mean(X) and covariance(X1, X2).")
    inputs = read_problem(problem, _columns(problem, population))
    space = _without_runs(inputs, population, "from_moments")
    if any(space.labels):  # the user's functions get what `sample` gives
        mean, covariance = _with_labels(mean, space), covariance and _with_labels(covariance, space)
    checked = Mean(mean, probe_rows(space))
    check_size(outputs=checked.outputs)
    check_keys_fit(len(space.group_names), checked.outputs, second_order=not space.joint)
    named = name_outputs(problem, outputs, checked.outputs, checked.single)
    fit, options = FunctionFit(checked, covariance, space), Options(seed=whole_number_seed(seed))
    record = analysed(fit, space, named, None, options, Workers())
    check_constants(record.deviations == 0, named.names)
    heading = Heading.of(inputs, named, conf_level, dependent=bool(space.joint))
    return build_result(heading, record, second_order=True)


def _named(problem: Any, outputs: Any, count: int, own: Outputs | None) -> Outputs:
    """With no Y, a fitted surrogate's outputs keep their `own` names unless given others."""
    named = name_outputs(problem, outputs, count, single=count == 1)
    unnamed = outputs is None and is_numbered(named.names, "Y")
    return replace(named, names=own.names) if own and unnamed else named


def _columns(problem: Mapping[str, Any] | None, population: Any) -> list[str]:
    """With no problem and no runs, a population names the inputs."""
    if problem is not None or population is None or isinstance(population, str):
        return []
    frame = as_frame(population, "The population")
    return column_names(frame) or [f"x{place + 1}" for place in range(frame.shape[1])]


def _without_runs(inputs: Problem, population: Any, purpose: str) -> Space:
    if population is not None:
        return with_population(inputs, population, None)
    inputs.require_distributions(purpose)
    return stated_space(inputs)


def _with_labels(function: Callable[..., Any], space: Space) -> Callable[..., Any]:
    return lambda *tables: function(*(labelled(X, space.names, space.labels) for X in tables))
