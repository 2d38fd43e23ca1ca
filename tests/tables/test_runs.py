"""Tables as people keep them give the same arrays as their clean twins."""

import re
import unicodedata

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from salib_sobolmatrix import SobolMatrixWarning, read
from salib_sobolmatrix.inputs.problem import read_problem
from salib_sobolmatrix.inputs.runs import read_runs
from salib_sobolmatrix.tables.outputs import read_outputs

N, TIMES = 24, [0, 0.5, 2, 10]
X = pd.DataFrame(np.random.default_rng(0).random((N, 3)), columns=list("abc"))
Y = pd.DataFrame({"up": X.a + 2 * X.b, "down": X.a - X.c})
MIXED = np.random.default_rng(1).permutation(N)
JOBS = [f"job{run}" for run in range(N)]
NAMED = {"names": list("abc")}
SERIES = np.stack([np.c_[X.a + t * X.b, X.c * t] for t in TIMES], axis=1)  # runs, time, variable
WIDE = SERIES.transpose(0, 2, 1).reshape(N, -1)
CELLS = [f"{name}[{t}]" for name in Y for t in TIMES]
LONG = pd.concat(
    X.assign(run=X.index + 1, time=t, up=SERIES[:, i, 0], down=SERIES[:, i, 1])
    for i, t in enumerate(TIMES)
).sort_values(["run", "time"], ignore_index=True)


def runs_of(X, Y, problem=None, outputs=None, **roles):
    inputs, runs = read_runs(problem, X, Y, outputs, **roles)
    assert inputs.names == list("abc")
    return runs


def told(match, *arguments, **more):
    with pytest.warns(SobolMatrixWarning) as caught:
        runs = runs_of(*arguments, **more)
    assert match in " ".join(str(warning.message) for warning in caught)
    return runs


def assert_clean(runs, results=Y, names=("up", "down")):
    assert_array_equal(runs.X, X)
    assert_array_equal(runs.Y, results)
    assert runs.outputs.names == list(names)


@pytest.mark.parametrize("ids", [JOBS, range(N), range(100, 100 + N), [*range(N - 1), "base"]])
@pytest.mark.parametrize("name", ["run", "Scenario ID", "which"])
def test_ids_pair_the_runs(ids, name):
    left, right = (
        X.assign(**{name: ids}),
        Y.assign(**{name: ids}).iloc[MIXED].reset_index(drop=True),
    )
    assert_clean(runs_of(left, right, run_id=name))
    assert_clean(runs_of(left.set_index(name), right.astype({name: str}), run_id=name))
    assert_clean(told(f"paired by their {name!r}", left, right))
    assert_clean(told("paired by", left.set_index(name), right.set_index(name), NAMED))


def test_indexes_pair_the_runs_unless_one_is_the_default():
    assert_clean(told("paired by their index", X.set_axis(JOBS), Y.set_axis(JOBS).sort_index()))
    assert_clean(told("paired by", X.set_axis(X.index + 5), Y.set_axis(Y.index + 5).iloc[MIXED]))
    assert_clean(told("run_id='index'", X, Y.set_axis(MIXED)))
    assert_clean(told("paired by position", X.set_axis(MIXED), Y))
    assert_clean(runs_of(X, Y.iloc[MIXED], run_id="index"))
    levels = pd.MultiIndex.from_product([range(N // 3), range(3)])
    assert_clean(told("paired by", X.set_axis(levels), Y.set_axis(levels).iloc[MIXED]))


@pytest.mark.parametrize(
    ("left", "right"),
    [
        (MIXED, MIXED),
        (range(N), range(1, N + 1)),
        (range(0, 2 * N, 2), range(N)),
        ([*range(N // 2)] * 2, [*range(N // 2)] * 2),
        (JOBS, range(N)),
    ],
)
def test_indexes_that_say_nothing_against_position_are_quiet(left, right):
    assert_clean(runs_of(X.set_axis(left), Y.set_axis(right)))
    assert_clean(runs_of(X.to_numpy(), Y.set_axis(MIXED), NAMED))


def test_an_absent_run_has_failed():
    expected = Y.where(~Y.index.to_series().isin([3, 23]))
    kept = Y.assign(run=JOBS).drop([3, 23])[::-1]
    runs = told("2 runs, taken as failed: run 'job3'", X.assign(run=JOBS), kept, run_id="run")
    assert_clean(runs, expected)
    assert runs.ids[23] == "run 'job23'"
    assert_clean(told("taken as failed", X, expected.dropna()), expected)


@pytest.mark.filterwarnings("ignore::salib_sobolmatrix.SobolMatrixWarning")
@pytest.mark.parametrize("run_id", ["run", None])
@pytest.mark.parametrize(
    ("ids", "message"),
    [
        (["job5", *JOBS[1:]], "'job5' is repeated.*row 0.*row 5"),
        (["job99", *JOBS[1:]], "'job99', first in row 0"),
        ([None, *JOBS[1:]], "no 'run' in row 0"),
    ],
)
def test_bad_ids_are_named(run_id, ids, message):
    with pytest.raises(ValueError, match=message):
        runs_of(X.assign(run=JOBS), Y.assign(run=ids), run_id=run_id)


def test_ids_on_one_side_only():
    with pytest.raises(ValueError, match="`run_id`: Y has no column 'run'"):
        runs_of(X.assign(run=JOBS), Y, run_id="run")
    assert_clean(told("out of order in 'run'", X, Y.assign(run=MIXED)))
    assert_clean(told("paired by position", X.assign(job=MIXED), Y.assign(id=range(N))))


@pytest.mark.parametrize(
    ("column", "kind"),
    [
        ({"eval_id": MIXED * 7}, "an id"),
        ({"folder": JOBS}, "an id"),
        ({"k": range(1, N + 1)}, "a counter"),
        ({"at": pd.date_range("2020", periods=N, freq="h")}, "a timestamp"),
        ({"at": ["2020-01-02 10:00", "2020-01-03 10:00"] * (N // 2)}, "a timestamp"),
        ({"timestamp": 1.7e9 + X.a}, "a timestamp"),
        ({"model": "lake"}, "constant"),
        ({"[step]": 100}, "constant"),
    ],
)
def test_bookkeeping_is_left_out_unless_named(column, kind):
    [name] = column
    assert_clean(told(f"inputs: {name!r} ({kind})", X.assign(**column), Y))
    assert_clean(told(f"outputs: {name!r} ({kind})", X, Y.assign(**column), NAMED))
    inputs, runs = read_runs({"names": [name, "a"]}, X.assign(**column), Y, None)
    assert inputs.names == [name, "a"] and runs.X.shape == (N, 2)


def test_whole_numbers_with_a_stray_word_are_no_id():
    with pytest.raises(ValueError, match="'crashed' in row 0"):
        runs_of(X, Y.assign(count=["crashed", *MIXED[1:] * 37]))


def test_inputs_that_only_resemble_bookkeeping_stay():
    more = {"run": X.a, "scenario": MIXED % 3, "soil_id": MIXED % 4, "n": MIXED, "index": X.b}
    inputs, _ = read_runs(None, X.assign(**more), Y, None)
    assert inputs.names == [*"abc", *more]


@pytest.mark.filterwarnings("ignore:(Left out|Rows are gathered|Runs are paired)")
@pytest.mark.parametrize("run_id", ["run", None])
def test_long_tables(run_id):
    roles = dict(run_id=run_id, steps="time")
    results = LONG[["run", "time", "up", "down"]]
    by_step = LONG.sort_values(["time", "run"], ascending=[False, True])
    for left, right in [
        (LONG[["run", *"abc"]], results),
        (LONG[["run", "time", *"abc"]], results.sample(frac=1, random_state=0)),
        (X.assign(run=X.index + 1), results[::-1]),
        (X.set_axis(pd.Index(X.index + 1, name="run")), results.set_index(["run", "time"])),
        (by_step[["run", *"abc"]], by_step[["time", "up", "down"]]),
    ]:
        assert_clean(runs_of(left, right, **roles), WIDE, CELLS)
    assert_clean(runs_of(LONG, LONG, NAMED, ["up"], **roles), WIDE[:, :4], CELLS[:4])
    assert_clean(runs_of(LONG, LONG, NAMED, ["down[2]"], **roles), WIDE[:, [6]], ["down[2]"])


def test_long_tables_without_ids():
    results = LONG[["time", "up", "down"]]
    for left, right in [
        (LONG[[*"abc"]], results),
        (X, results),
        (X, results.sort_values("time", kind="stable")),
    ]:
        assert_clean(runs_of(left, right, steps="time"), WIDE, CELLS)
    twice = pd.concat([LONG, LONG])
    assert len(runs_of(twice[[*"abc"]], twice[["time", "up"]], steps="time").X) == 2 * N


def test_series_that_stop_early_are_failed_from_there_on():
    short, expected = LONG[(LONG.run != 3) | (LONG.time < 1)], WIDE[:, :4].copy()
    expected[2, 2:] = np.nan
    assert_clean(
        runs_of(short, short, NAMED, ["up"], run_id="run", steps="time"), expected, CELLS[:4]
    )
    assert_clean(runs_of(X, short[["time", "up"]], steps="time"), expected, CELLS[:4])


@pytest.mark.parametrize(
    ("steps", "names"),
    [
        (
            lambda t: pd.Timestamp("2020-01-01") + pd.to_timedelta(2 * t, "D"),
            ["2020-01-01", "2020-01-21"],
        ),
        (lambda t: "day " + (2 * t).astype(int).astype(str), ["day 0", "day 20"]),
        (lambda t: t * (1 + 2e-16 * LONG.run), ["0", "10"]),
    ],
)
def test_steps_of_any_kind_rise(steps, names):
    table = LONG.assign(time=steps(LONG.time)).sort_values(["run", "up"], ascending=[True, False])
    runs = runs_of(table, table, NAMED, ["up"], run_id="run", steps="time")
    assert runs.outputs.names[::3] == [f"up[{name}]" for name in names]
    assert_array_equal(runs.Y, WIDE[:, :4])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (pd.concat([LONG, LONG[5:6]]), "same 'time' twice, in row 5.*row 96"),
        (LONG.assign(b=LONG.up), "Input 'b' changes within a run"),
        (LONG.assign(time=LONG.time + LONG.a), "do not share their steps"),
        (LONG.drop(columns="time"), "`steps`: Y has no column 'time'"),
    ],
)
def test_bad_long_tables(table, message):
    with pytest.raises(ValueError, match=message):
        runs_of(table, table, NAMED, ["up"], run_id="run", steps="time")


@pytest.mark.parametrize(
    ("left", "right", "problem", "name"),
    [
        (LONG, LONG["up"], NAMED, "time"),
        (LONG[[*"abc"]], LONG[["time", "up"]], None, "time"),
        (LONG[["run", "time", *"abc"]], LONG["up"], None, "time"),
        (X, LONG[["time", "up"]], None, "time"),
        (X.assign(run=X.index + 1), LONG[["run", "time", "up"]], None, "time"),
        (LONG.assign(time=LONG.time + LONG.a), LONG["up"], NAMED, "time"),
        (LONG.rename(columns={"time": "depth"}), LONG["up"], NAMED, "depth"),
    ],
)
def test_a_long_table_is_noticed(left, right, problem, name):
    with pytest.raises(ValueError, match=f"steps='{name}'"):
        runs_of(left, right, problem)


def test_replicates_are_not_steps():
    table = LONG.rename(columns={"time": "rep"})
    for seed in range(20):
        rng = np.random.default_rng(seed)
        noisy = pd.DataFrame({"y": table.a + rng.normal(size=4 * N), "time": rng.random(4 * N)})
        assert len(runs_of(table, noisy.assign(steps=rng.integers(0, 2, 4 * N)), NAMED).X) == 4 * N
    # Where time is an input, there is one row a run.
    assert len(read_runs(None, LONG[["a", "b", "time"]], LONG["up"], None)[1].X) == 4 * N
    told("Make it an input", table.drop(columns="run"), table["up"], NAMED)


ARRAY = xr.DataArray(SERIES, {"time": TIMES, "variable": list(Y)}, ("case", "time", "variable"))
LEVELS = pd.MultiIndex.from_product([list(Y), TIMES])


@pytest.mark.parametrize(
    "results",
    [
        ARRAY.transpose("variable", "case", "time"),
        ARRAY.to_dataset("variable").transpose().assign(constant=("time", TIMES)),
        pd.DataFrame(WIDE, columns=LEVELS),
        pd.DataFrame(WIDE, columns=LEVELS.swaplevel()),
        pa.table(dict(zip(CELLS, WIDE.T, strict=True))),
    ],
)
def test_labels_name_the_outputs(results):
    assert_clean(runs_of(X, results), WIDE, CELLS)
    assert_clean(
        runs_of(X, results, None, ["down", "up[2]"]),
        WIDE[:, [4, 5, 6, 7, 2]],
        [*CELLS[4:], "up[2]"],
    )


def test_arrays_of_more_dimensions_are_flattened_in_c_order():
    flat = SERIES.reshape(N, -1)
    assert_clean(runs_of(X, SERIES), flat, [f"Y[{t},{v}]" for t in range(4) for v in range(2)])
    assert_clean(
        runs_of(X, SERIES, None, list(Y)), flat, [f"{v}[{t}]" for t in range(4) for v in Y]
    )
    assert_clean(runs_of(X, ARRAY), flat, [f"{v}[{t}]" for t in TIMES for v in Y])
    outcomes = {"up": Y.up.to_numpy(), "down": SERIES[:, :2, 0]}
    assert_clean(runs_of(X, outcomes), np.c_[Y.up, WIDE[:, :2]], ["up", "down[0]", "down[1]"])


@pytest.mark.parametrize(
    "inputs",
    [
        pa.Table.from_pandas(X[[*"cab"]]),
        X[[*"cab"]].to_xarray(),
        xr.DataArray(X[[*"cab"]].to_numpy().T, {"parameter": [*"cab"]}, ("parameter", "sample")),
        X.set_index("a"),
    ],
)
def test_inputs_are_matched_by_name_in_any_table(inputs):
    assert_clean(runs_of(inputs, Y, NAMED))


def test_xarray_coordinates_pair_the_runs():
    left, right = (t.set_axis(pd.Index(JOBS, name="member")) for t in (X, Y))
    assert_clean(told("paired by their 'member'", left.to_xarray(), right[::-1].to_xarray()))
    assert runs_of(X, Y.to_xarray()["up"]).outputs.single


def test_outputs_pick_or_rename():
    assert_clean(told("Did you mean 'up'", X, Y, None, ["down", "upp"]), Y, ["down", "upp"])
    with pytest.raises(ValueError, match="Did you mean 'up'"):
        runs_of(X, Y, None, ["upp"])
    wide = pd.DataFrame(np.arange(N * 1500.0).reshape(N, -1)).add_prefix("y")
    assert_array_equal(runs_of(X, wide, None, list(wide)[::-1]).Y, wide.to_numpy()[:, ::-1])
    assert_array_equal(
        runs_of(X, pd.DataFrame(WIDE, columns=LEVELS), None, [("up", 2)]).Y, WIDE[:, [2]]
    )


def test_an_arrow_dictionary_is_a_category():
    table = pa.table({"soil": pa.array(["sand", "clay"] * (N // 2)).dictionary_encode(), "x": X.a})
    for inputs in (table, table.to_pandas(types_mapper=pd.ArrowDtype)):
        _, runs = read_runs(None, inputs, Y, None)
        assert [runs.labels[0][int(code)] for code in runs.X[:2, 0]] == ["sand", "clay"]


def test_labels_as_people_type_them():
    soil = ["lœss é", unicodedata.normalize("NFD", "lœss é"), "lœss\u00a0é", "clay"] * (N // 4)
    for column in (soil, pd.Categorical(soil)):
        _, runs = read_runs(None, X.assign(soil=column), Y, None)
        assert len(runs.labels[3]) == 2 and len(set(runs.X[:3, 3])) == 1
    for slip in ("clay.", "caly", "clays"):
        with pytest.warns(SobolMatrixWarning, match=f"{slip!r} only once, in row 0.*'clay'"):
            read_runs(None, X.assign(soil=[slip, *soil[1:]]), Y, None)
    read_runs(None, X.assign(soil=["silt", "site 3", *["site 1", "site 2"] * 11]), Y, None)


def test_money_and_durations_are_numbers():
    cost = [f"${1000 * run:,.2f}" for run in range(N)]
    results = pd.DataFrame({"up": cost, "down": pd.to_timedelta(range(N), "min")})
    assert_clean(runs_of(X, results), np.outer(range(N), [1000, 60]))
    assert_array_equal(read_runs(None, results, Y, None)[1].X, np.outer(range(N), [1000, 60]))


def test_classes_and_inactive_inputs_get_advice():
    with pytest.raises(ValueError, match="one column a class"):
        runs_of(X, np.where(X.a > 0.5, "wet", "dry"))
    with pytest.raises(ValueError, match=r"'c' is missing.*inactive.*'a' seems to decide.*random"):
        runs_of(X.assign(c=X.c.where(X.a > 0.5)), Y)


def test_messages_give_a_files_line_while_its_rows_stand(tmp_path):
    path = tmp_path / "X.csv"
    path.write_text("# runs\n" + X.assign(b=X.b.where(X.index != 4)).to_csv(index=False))
    frame = read(path)
    with pytest.raises(ValueError, match=r"line 7 of .*X.csv"):
        runs_of(frame[[*"abc"]], Y)
    with pytest.raises(ValueError, match="row 19"):
        runs_of(frame[::-1].reset_index(drop=True), Y)
    path.write_text(X.round(2).astype(object).where(X.b[4] != X, "oops").to_csv(index=False))
    with pytest.raises(ValueError, match="line 6, column 'b': 'oops'"):
        runs_of(read(path), Y)


@pytest.mark.parametrize(
    "bounds",
    [
        pd.DataFrame([[0, 1], [2, 5]]),
        pd.DataFrame({"max": [5, 1], "min": [2, 0]}, index=["b", "a"]),
        pd.DataFrame({"b": [2, 5], "a": [0, 1]}),
        pd.Series({"b": (2, 5), "a": (0, 1)}),
    ],
)
def test_bounds_in_a_table(bounds):
    problem = read_problem({"names": ["a", "b"], "bounds": bounds})
    assert [each.support() for each in problem.distributions] == [(0, 1), (2, 5)]


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        ({"dist": ["norm"] * 2}, "'dist' is ignored.*'dists'"),
        ({"group": ["g"] * 2}, "'groups'"),
        ({"names": {"a", "b"}}, "is a set"),
    ],
)
def test_slips_in_a_problem(slip, message):
    problem = {"names": ["a", "b"], "bounds": [[0, 1]] * 2, "outputs": ["y"], "sample_scaled": True}
    read_problem(problem)
    with pytest.warns(SobolMatrixWarning, match=message):
        read_problem(problem | slip)


@pytest.mark.parametrize(
    "words", [(True, False), ("TRUE", "FALSE"), ("yes", "No"), ("T", "F"), (".true.", ".false.")]
)
@pytest.mark.parametrize("dtype", [object, "category"])
def test_yes_and_no_are_outputs_of_one_and_zero(words, dtype):
    wet = X.a > 0.5
    column = wet.map(dict(zip((True, False), words, strict=True))).astype(dtype)
    assert_clean(runs_of(X, Y.assign(down=column.mask(X.index == 2))), _with_down(wet, gap=2))
    if isinstance(words[0], str):
        _, runs = read_runs(None, X.assign(wet=column), Y, None)
        assert [runs.labels[3][int(code)] for code in runs.X[:, 3]] == list(column)


def _with_down(values, gap):
    return Y.assign(down=values.astype(float).mask(Y.index == gap))


def test_an_output_stored_as_text():
    text = Y.down.map(repr).mask(Y.index == 2, "NA")
    assert_clean(runs_of(X, Y.assign(down=text)), _with_down(Y.down, gap=2))


@pytest.mark.parametrize(
    ("text", "length"),
    [
        ("4:20:13", 15_613),
        ("100:00:00.5", 360_000.5),
        ("-0:01:30", -90),
        ("1 day, 2:00:00", 93_600),
        ("-1 days +23:00:00", -3600),
        ("1-02:00:00", 93_600),
    ],
)
def test_durations_as_text_are_seconds(text, length):
    column = [text, None, *(f"0:00:{run:02}" for run in range(2, N))]
    runs = runs_of(X, Y.assign(down=column), None, ["down"])
    assert_array_equal(runs.Y[:, 0], [length, np.nan, *range(2, N)])


BAD = X.index.isin([3, 8])


@pytest.mark.parametrize(
    "flag",
    [
        {"failed_flag": BAD * 1},
        {"runFailed": np.where(BAD, "yes", "no")},
        {"run_success": ~BAD},
        {"exit_code": BAD * 139},
        {"job status": np.where(BAD, "TIMEOUT", "COMPLETED")},
    ],
)
def test_a_flag_for_failed_runs_is_believed(flag):
    results = Y.mask(np.c_[BAD, BAD], -1e10).assign(**flag)
    expected = Y.mask(np.c_[BAD, BAD])
    assert_clean(told("marks 2 runs as failed", X, results), expected)
    table = pd.concat([X, results], axis=1)
    assert_clean(told("marks 2 runs", table, table, NAMED, list(Y)), expected)
    with pytest.warns(SobolMatrixWarning, match="marks 2 runs"):
        assert_array_equal(read_outputs(None, results, None, N)[0], expected)


def test_a_column_that_may_be_a_result_voids_nothing():
    assert_clean(told("may mark 2 runs", X, Y.assign(failed=BAD), None, list(Y)))
    assert_clean(runs_of(X, Y.assign(failed=BAD)), np.c_[Y, BAD], [*Y, "failed"])


def test_a_flag_in_a_long_table():
    table = LONG.assign(run_failed=(LONG.run == 3) & (LONG.time > 1))
    expected = WIDE[:, :4].copy()
    expected[2, 2:] = np.nan
    runs = told("marks 2 rows", table, table, NAMED, ["up"], run_id="run", steps="time")
    assert_clean(runs, expected, CELLS[:4])


@pytest.mark.parametrize("run_id", [None, "run_id"])
def test_results_that_count_their_rows_beside_the_ids(run_id):
    results = Y.assign(run_id=range(N), input_run_id=MIXED)
    runs = told("'input_run_id'", X.assign(run_id=MIXED), results, run_id=run_id)
    assert_clean(runs)
    assert runs.pairing == "by their 'run_id' and 'input_run_id'"


def test_counters_that_agree_do_not_hide_ids_that_differ():
    results = Y.assign(job=JOBS).iloc[MIXED].reset_index(drop=True).assign(run=range(N))
    assert_clean(
        told("by their 'job'", X.assign(run=range(N), job=JOBS), results[["run", "job", *Y]])
    )


def test_ids_that_only_look_alike():
    ids = ["7", "007", *JOBS[2:]]
    assert_clean(runs_of(X.assign(run=ids), Y.assign(run=ids).iloc[MIXED], run_id="run"))
    ids = 2**60 + np.arange(N)
    results = Y.assign(run=ids.astype(np.uint64)).iloc[MIXED]
    assert_clean(runs_of(X.assign(run=ids), results, run_id="run"))


def test_runs_with_their_own_steps_are_told_how_to_share_them():
    table = LONG.assign(time=LONG.time * (1 + LONG.a))
    table["up"] = table.a + table.time * table.b
    with pytest.raises(ValueError, match=r"interp\(grid, rows\['time'\]") as caught:
        runs_of(table, table, NAMED, ["up"], run_id="run", steps="time")
    grid = np.linspace(0, float(re.search(r"linspace\(0, (.*), 50", str(caught.value))[1]), 50)
    series = [np.interp(grid, rows["time"], rows["up"]) for _, rows in table.groupby("run")]
    np.testing.assert_allclose(series, X[["a"]].to_numpy() + np.outer(X.b, grid))
