"""The result of an analysis."""

from collections.abc import Callable
from copy import deepcopy
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Array
from ..exceptions import warn
from ..inputs.design import Design
from ..matrices.dependent.source import NO_INTERACTIONS
from ..matrices.effects import Effect, singles, whole
from ..matrices.errors import Estimate
from ..matrices.source import FEW_OUTPUTS, UnavailableError
from ..pipeline.chance import chance
from ..pipeline.heading import Heading
from ..pipeline.origin import versions
from ..pipeline.record import Record
from ..resources import check_memory
from ..storage import archive
from ..storage.shapes import INDEX_KEYS
from ..surrogates.estimator import as_estimator
from ..surrogates.validation import held_out_folds
from ..views import tables, text
from ..views.summary import KINDS, MATRIX_KEYS, Summary, indices
from ..writing import StrPath, print_whole
from . import questions
from .building import with_keys
from .convergence import convergence
from .curves import main_effect
from .description import describe
from .details import ResultDetails
from .lazy import LazyDict
from .matrix import SobolMatrix, labelled
from .next_runs import suggest
from .positions import position, positions
from .predictions import predict
from .ranking import ranking
from .screening import screen


class SobolResult(LazyDict):
    """Sobol' indices and matrices with errors. `analyze` and its kin return one.

    As in SALib it is a dict of `S1`, `ST` and `S2`, with a last axis over the outputs if Y had
    one. Then it also holds `S1_matrix` and `ST_matrix`, (M, L, L), and `correlation`, (L, L).
    Each key has a `_conf` twin, the half-width of its confidence interval. With dependent inputs,
    `shapley` and `shapley_matrix` take the place of `S2`.

    Wherever a method takes inputs or outputs, give names or zero-based positions.
    """

    def __init__(self, heading: Heading, record: Record, keys: dict[str, Any]) -> None:
        super().__init__(keys)
        self._heading, self._record = heading, record
        self._subsets: dict[int, Array] = {}  # what `convergence` has found so far
        self._asked: dict[Any, SobolResult] = {}  # results that are slow, and take no arguments

    @property
    def names(self) -> list[str]:
        """The inputs, or their groups where the problem has groups."""
        return list(self._heading.names)

    @property
    def outputs(self) -> list[str]:
        return list(self._heading.outputs)

    @property
    def problem(self) -> dict[str, Any]:
        return self._heading.problem

    @property
    def quality(self) -> pd.DataFrame:
        """Per output: `runs` used, cross-validated `q2`, `noise` share, `trusted` and `advice`."""
        return self._record.quality.table(self._heading.outputs)

    @property
    def surrogate(self) -> Any:
        """The fitted surrogate, which predicts in the user's units, or None if there is none."""
        fit = self._record.fit
        return fit and as_estimator(fit, self._heading.single, self.outputs)

    def closed(self, inputs: Any) -> SobolMatrix:
        """What these inputs account for by themselves, with their interactions with each other."""
        return self._matrix("closed", inputs)

    def total(self, inputs: Any) -> SobolMatrix:
        """All that involves these inputs, including their interactions with the others."""
        return self._matrix("total", inputs)

    def interaction(self, inputs: Any) -> SobolMatrix:
        """What takes exactly these inputs together: for two, the second-order matrix."""
        if self._heading.dependent:
            raise ValueError(NO_INTERACTIONS)
        return self._matrix("interaction", inputs)

    def shapley(self, input: Any) -> SobolMatrix:
        """One input's fair share. Over all inputs these add up to the outputs' correlation."""
        if len(self._inputs(input)) != 1:
            raise ValueError("shapley takes one input. For a set, use closed or total.")
        return self._matrix("shapley", input)

    def marginal_correlation(self, inputs: Any, other: Any = None) -> Array:
        """The correlation (L, L) of the outputs' expectations given `inputs` with those given
        `other`, which defaults to the same inputs. This is the paper's R.
        """
        first = set(self._inputs(inputs))
        second = first if other is None else set(self._inputs(other))
        sets = (first & second, first, second)
        shared, *own = self._estimate([self._effect("closed", chosen) for chosen in sets]).value
        rows, columns = (matrix.diagonal() for matrix in own)
        if (np.r_[rows, columns] <= 0).any():
            warn("Where inputs explain none of an output, its marginal correlation is NaN.")
        rows, columns = (np.sqrt(np.where(v > 0, v, np.nan)) for v in (rows, columns))
        return shared / np.outer(rows, columns)

    def linkage(self, output: Any, other: Any) -> pd.DataFrame:
        """Each input's first-order, total and Shapley part in two outputs' correlation.

        A positive part moves the two together, and a negative one pulls them apart.
        """
        pair = np.array(
            [position(name, self._heading.outputs, "output") for name in (output, other)]
        )
        columns = {}
        for label, kind in KINDS.items():
            try:
                found = self._record.answers.estimate(singles(kind, len(self.names)), pair, False)
            except UnavailableError as error:
                warn(f"The {label} column of the linkage is NaN. {error}")
                found = Estimate(*np.full((2, len(self.names), 2, 2), np.nan))
            columns[label] = found.value[:, 0, 1]
            columns[f"{label}_conf"] = self._heading.conf_factor * found.error[:, 0, 1]
        return pd.DataFrame(columns, index=pd.Index(self.names, name="input"))

    def screen(self, threshold: float = 0.01) -> list[str]:
        """The inputs that can be fixed together.

        The upper confidence bound of their joint total index is under `threshold` for every output.
        No input is cleared while an output's intervals cannot be trusted, and none that drives a
        random output's scatter. With dependent inputs, these are inputs that the model ignores or
        that the others determine.
        """
        if not 0 < threshold <= 1:
            raise ValueError(f"The threshold is a share of variance in (0, 1], not {threshold!r}.")
        return screen(self._heading, self._record, self["ST"] + self["ST_conf"], threshold)

    def main_effect(self, input: Any, at: Any = None) -> pd.DataFrame:
        """Each output's expectation given one input, in the user's units.

        The table has `value`, `output`, `mean` and `conf`, the half-width of the interval. `at`
        lists the input's values, and by default spans its range. A group's values are rows.
        """
        return main_effect(self._heading, self._record, input, at)

    def predict(self, X: Any) -> pd.DataFrame:
        """What runs at these inputs would give. X is taken as `analyze` takes it.

        The table has a row for each `run` and `output`. `conf` is the half-width of the `mean`'s
        interval, and a new run would fall between `low` and `high`. `covered` is False where the
        runs say too little, as outside their range.
        """
        return predict(self._heading, self._record, X)

    def describe(self) -> pd.DataFrame:
        """Each output's `mean`, `sd`, `q05`, `q50` and `q95`, each with a `_conf` twin.

        They describe a run at random inputs, chance included, in the user's units.
        """
        return describe(self._heading, self._record)

    def what_if(
        self, changes: Any = None, *, correlation: Any = None, population: Any = None
    ) -> "SobolResult":
        """The result under another distribution of the inputs, from the same fit.

        Parameters
        ----------
        changes : dict, optional
            From an input to one value, which fixes it; to `[low, high]`, which cuts its
            distribution; to a list of the labels to keep; or to a SciPy distribution.
        correlation, population : optional
            As for `analyze`. Either takes the place of how the inputs went together.
        """
        asked = questions.what_if(self._heading, self._record, changes, correlation, population)
        return self._next(*asked)

    def limits(self, *limits: str) -> "SobolResult":
        """The result for whether each limit, such as "peak > 350", is passed.

        With several there is one more output, `any`. The `mean` in `describe` is the chance.
        """
        return self._next(*questions.limits(self._heading, self._record, limits))

    def derive(self, function: Any, outputs: Any = None) -> "SobolResult":
        """The result for new outputs, such as a profit or the peak of a series.

        `function` takes a DataFrame of the outputs, a row a run, and returns an array, Series or
        DataFrame. `outputs` names what it returns. Saved, the result keeps its answers only.
        """
        return self._next(*questions.derive(self._heading, self._record, function, outputs))

    def failures(self) -> "SobolResult":
        """The result for whether a run fails, with the one output `failed`.

        A run has failed if any output that it should have is NaN or infinite. The pattern is
        fitted when it is first asked for. The `mean` in `describe` is the chance of failure.
        """
        return self._once(questions.failures)

    def chance(self) -> SobolMatrix:
        """What no input explains, as a share of a run's variance, which includes chance.

        Off the diagonal is the part of two outputs' correlation that their shared chance makes.
        """
        heading, ((value, error), deviations) = self._heading, chance(self._record)
        conf, trusted = heading.conf_factor * error, ~self._record.quality.misleading
        return SobolMatrix(value, error, conf, self.outputs, text.CHANCE, deviations, trusted)

    def scatter(self) -> "SobolResult":
        """The result for each output's standard deviation given the inputs.

        Its indices say which inputs make an output erratic. An output whose scatter is the same
        everywhere gets NaN. A ValueError says so if the runs show no chance at all.
        """
        return self._once(questions.scatter)

    def suggest(self, n: int, *, outputs: Any = None, seed: Any = None) -> Any:
        """The `n` new runs that would narrow the intervals most, the most useful first.

        They are shaped as `sample` gives them. They serve all outputs, or those in `outputs`.
        """
        return suggest(self._heading, self._record, self, n, outputs, seed)

    def convergence(self, sizes: Any = None) -> pd.DataFrame:
        """The same analysis on nested subsets of the runs, by default of about six `sizes`.

        The table has `runs`, `output`, `input`, `S1`, `S1_conf`, `ST` and `ST_conf`.
        """
        return convergence(self._heading, self._record, self, sizes, self._subsets)

    def ranking(self, output: Any = None, key: str = "ST") -> pd.DataFrame:
        """Each input's `chance_first`, and its `best_rank` and `worst_rank`, counted from 1.

        `key` is "S1", "ST" or "shapley". Without an `output`, it is averaged over them all.
        """
        return ranking(self._heading, self._record, output, key)

    def output(self, name: Any) -> "SobolResult":
        """One output's result, as if Y had been that column alone."""
        place = position(name, self._heading.outputs, "output")
        if self._heading.single:
            return self
        keys = {key: self[key][..., place].copy() for key in self if key in INDEX_KEYS}
        record = self._record.of_outputs(np.array([place]))
        return SobolResult(self._heading.of_output(place), record, keys)

    def validate(self, folds: int = 2) -> pd.DataFrame:
        """Held-out `rmse` and mean predicted `sd` per output, in its own units, by refitting."""
        fit, runs, workers = self._record.fit, self._record.runs, self._record.workers
        if fit is None or runs is None:
            raise ValueError(
                "This result has no surrogate and runs to refit. Use analyze(problem, X, Y)."
            )
        means, deviations = held_out_folds(fit, Design.of(runs.X), runs.Y, folds, workers)
        errors = pd.DataFrame(means - runs.Y).pow(2).mean() ** 0.5
        table = pd.DataFrame({"rmse": errors, "sd": pd.DataFrame(deviations).mean()})
        return table.set_axis(pd.Index(self.outputs, name="output"))

    def to_df(self) -> list[pd.DataFrame]:
        """SALib's [total, first, second]. With several outputs, indexed by output and input.

        With dependent inputs the third is of Shapley effects.
        """
        return tables.salib_frames(summary_of(self))

    def plot(self, ax: Any = None, kind: str | None = None, outputs: Any = None) -> Any:
        """Draw the result and return the matplotlib axes.

        Parameters
        ----------
        ax : Axes or array of Axes, optional
        kind : str, optional
            "bars", "matrices", "indices", "series", "linkage", "effects", "surface",
            "distribution", "validation" or "convergence". By default, whichever suits the numbers
            of inputs and outputs.
        outputs : names or positions, optional
            The outputs to show; for "linkage", the pair.
        """
        from ..views.plots.overview import plot

        every = range(len(self.outputs))
        chosen = positions(every if outputs is None else outputs, self.outputs, "output")
        return plot(summary_of(self), ax, kind, chosen)

    def findings(self) -> str:
        """The report's findings, as plain text. Each claims only what the intervals support."""
        from ..views.briefing import findings_text

        return findings_text(summary_of(self))

    def report(self, path: StrPath, title: str | None = None) -> None:
        """Write the findings, tables and pictures to one HTML file, which needs no network.

        `title` is its heading.
        """
        from ..views.report import write_report

        write_report(summary_of(self), path, versions(), title)

    def save(self, path: StrPath) -> None:
        """Write the result to one `.npz` file, which `load` reads."""
        archive.save(path, self._heading, self._record, self._computed())

    def copy(self) -> "SobolResult":
        return SobolResult(self._heading, self._record, self._computed())

    __copy__ = copy

    def __deepcopy__(self, memo: dict) -> "SobolResult":
        return SobolResult(*deepcopy((self._heading, self._record, self._computed()), memo))

    def __reduce__(self) -> tuple:
        return SobolResult, (self._heading, *archive.picklable(self._record, self._computed()))

    def __repr__(self) -> str:
        return text.result_text(summary_of(self), brief=True)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))

    def _repr_html_(self) -> str:
        from ..views.notebook import result_html

        return result_html(summary_of(self))

    def _next(self, heading: Heading, record: Record) -> "SobolResult":
        return build_result(heading, record, second_order="S2" in self or self._heading.dependent)

    def _once(self, question: Callable[[Heading, Record], tuple[Heading, Record]]) -> "SobolResult":
        if question not in self._asked:
            self._asked[question] = self._next(*question(self._heading, self._record))
        return self._asked[question].copy()

    def _inputs(self, inputs: Any) -> list[int]:
        grouped = self._heading.names != self.problem["names"]
        return positions(inputs, self._heading.names, "group" if grouped else "input")

    def _effect(self, kind: str, inputs: Any) -> Effect:
        return Effect.of(kind, inputs, len(self._heading.names))

    def _estimate(self, effects: list[Effect], outputs: Array | None = None) -> Estimate:
        outputs = np.arange(len(self._heading.outputs)) if outputs is None else outputs
        check_memory(
            (2 * len(effects) + 8) * len(outputs) ** 2,
            f"Matrices of {len(outputs):,} by {len(outputs):,} outputs",
            "Use linkage for a pair, or analyse fewer outputs",
        )
        return self._record.answers.estimate(effects, outputs, diagonal=False)

    def _matrix(self, kind: str, inputs: Any, outputs: Array | None = None) -> SobolMatrix:
        heading, record, chosen = self._heading, self._record, self._inputs(inputs)
        outputs = np.arange(len(heading.outputs)) if outputs is None else outputs
        (value,), (error,) = self._estimate([self._effect(kind, chosen)], outputs)
        return SobolMatrix(
            value,
            error,
            heading.conf_factor * error,
            [heading.outputs[place] for place in outputs],
            text.title(kind, chosen, heading.names),
            record.deviations[outputs],
            record.quality.trusted[outputs],
        )

    def _fill(self, key: str) -> None:
        key, count = key.removesuffix("_conf"), len(self._heading.names)
        if key == "correlation":
            (value,), (error,) = self._estimate([whole(count)])
        else:
            value, error = self._estimate(singles(KINDS[key.removesuffix("_matrix")], count))
        self.update({key: value, f"{key}_conf": self._heading.conf_factor * error})


def build_result(
    heading: Heading, record: Record, second_order: bool, print_to_console: bool = False
) -> SobolResult:
    result = SobolResult(heading, *with_keys(heading, record, second_order))
    for key in MATRIX_KEYS if len(heading.outputs) <= FEW_OUTPUTS else ():
        result.get(key)
    if print_to_console:
        print_whole(text.result_text(summary_of(result)))
    return result


def summary_of(result: SobolResult) -> Summary:
    """What a view needs of a result."""
    heading, record = result._heading, result._record
    return Summary(
        result.names,
        result.outputs,
        heading.single,
        heading.conf_level,
        result,
        result.quality,
        record.quality.notes(heading.outputs, indices(result, "ST_conf")),
        record.runs and record.runs.Y,
        record.runs and record.runs.predicted,
        lambda inputs, outputs: labelled(result._matrix("closed", inputs, outputs)),
        lambda input, outputs: labelled(result._matrix("shapley", input, outputs)),
        result.linkage,
        result.convergence,
        ResultDetails(heading, record, result),
        heading.questions,
        heading.chance_of,
        heading.units,
    )


def load(path: StrPath) -> SobolResult:
    """Read the result that `SobolResult.save` wrote."""
    return SobolResult(*archive.load(path))
