"""Files as tools write them, through the command line and through Python."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import salib_sobolmatrix as sobolmatrix

X = pd.DataFrame(np.random.default_rng(0).random((24, 3)).round(6), columns=list("abc"))
Y = pd.DataFrame({"y1": X.a + 2 * X.b, "y2": X.a - X.c}).round(6)
RUNS = pd.concat([X, Y], axis=1)
JOBS = [f"job{run}" for run in range(24)]


class Fitted(Exception):
    """Carries the runs that a fit would have got."""


@pytest.fixture
def reaches_fit(run, monkeypatch, capsys):
    def stop(problem, runs, *_, **__):
        raise Fitted(problem, runs)

    monkeypatch.setattr("salib_sobolmatrix.analysis.checked_study", stop)

    def reaches_fit(arguments):
        with pytest.raises(Fitted) as caught:
            run(f"analyze {arguments}")
        problem, runs = caught.value.args
        table = pd.DataFrame(np.c_[runs.X, runs.Y], columns=problem.names + runs.outputs.names)
        return table, runs, capsys.readouterr().err

    return reaches_fit


def test_ids_pair_two_files(reaches_fit):
    X.assign(run=JOBS).to_csv("X.csv", index=False)
    Y.assign(run=JOBS).sort_values("run").to_csv("Y.csv", index=False)
    for flags, told in (("", True), ("--run-id run --inputs 0-2", False)):
        table, runs, err = reaches_fit(f"-X X.csv -Y Y.csv {flags}")
        assert table.equals(RUNS) and ("paired by their 'run'" in err) == told
        assert runs.ids[2] == "run 'job2' (line 4 of X.csv)" and "warning" not in err


def test_ids_by_position_without_a_header(reaches_fit):
    X.to_csv("X.csv", header=False)
    Y[::-1].to_csv("Y.csv", header=False)
    table, _, _ = reaches_fit("-X X.csv -Y Y.csv --run-id 0")
    assert_allclose(table, RUNS)
    assert "pass --run-id 0" in reaches_fit("-X X.csv -Y Y.csv")[2]


def test_batches_are_matched_by_name(reaches_fit, run):
    RUNS[:10].to_csv("1.csv", index=False)
    RUNS[10:][RUNS.columns[::-1]].rename(columns=str.upper).to_parquet("2.parquet")
    table, runs, _ = reaches_fit("--data 1.csv 2.parquet --outputs y1,y2")
    assert table.equals(RUNS) and runs.ids[10] == "row 1 of 2.parquet"
    RUNS[10:].drop(columns="y2").to_csv("3.csv", index=False)
    assert "3.csv has no column 'y2'" in run("analyze --data 1.csv 3.csv --inputs a,b,c", 2).err
    assert "twice" in run("analyze --data 1.csv ./1.csv --inputs a,b,c", 2).err


def test_batches_that_each_number_their_runs_afresh(reaches_fit, run):
    for batch, rows in enumerate((slice(0, 10), slice(10, 24))):
        X[rows].assign(run=lambda t: range(1, len(t) + 1)).to_csv(f"X{batch}", index=False)
        Y[rows].assign(run=lambda t: range(1, len(t) + 1))[::-1].to_csv(f"Y{batch}", index=False)
    for flags in ("", "--run-id run"):
        assert reaches_fit(f"-X X0 X1 -Y Y0 Y1 {flags}")[0].equals(RUNS)
    pd.concat(map(pd.read_csv, ["Y0", "Y1"])).to_csv("Y", index=False)
    err = run("analyze -X X0 X1 -Y Y --run-id run", 2).err
    assert "a file for each batch" in err and "--steps" not in err


def test_long_batches_that_each_number_their_runs_afresh(reaches_fit):
    for batch, rows in enumerate((X[:10], X[10:])):
        rows = rows.assign(run=range(1, len(rows) + 1))
        long = pd.concat(rows.assign(day=day, y=rows.a + day * rows.b) for day in (1, 2))
        long.to_csv(f"both{batch}", index=False)
        rows.to_csv(f"X{batch}", index=False)
        long[["run", "day", "y"]][::-1].to_csv(f"Y{batch}", index=False)
    for files in ("--data both0 both1", "-X X0 X1 -Y Y0 Y1"):
        table, _, _ = reaches_fit(f"{files} --outputs y --steps day --run-id run")
        assert_allclose(table[[*"abc", "y[2]"]], RUNS[[*"abc", "y1"]])


def test_long_ids_pair_batches_of_any_form(reaches_fit):
    ids = [*range(10), *range(2**60, 2**60 + 14)]
    X.assign(run=ids)[:10].to_csv("X0", index=False)
    X.assign(run=ids)[10:].to_parquet("X1", index=False)
    Y.assign(run=ids)[::-1].to_csv("Y", index=False)
    assert reaches_fit("-X X0 X1 -Y Y")[0].equals(RUNS)


def test_a_flagged_run_may_hold_any_text(reaches_fit):
    failed = X.index == 4
    table = RUNS.assign(y1=Y.y1.astype(object).mask(failed, "no mesh"), run_failed=failed)
    table.to_csv("runs.csv", index=False)
    found, _, err = reaches_fit("--data runs.csv --outputs y1,y2")
    assert_allclose(found, pd.concat([X, Y.mask(np.c_[failed, failed])], axis=1))
    assert "marks 1 run as failed" in err


@pytest.mark.parametrize("form", ["csv", "excel", "parquet"])
def test_booleans_are_outputs(reaches_fit, form):
    name = "runs.xlsx" if form == "excel" else "runs"
    getattr(X.assign(wet=X.a > 0.5), f"to_{form}")(name, index=False)
    assert_allclose(reaches_fit(f"--data {name} --inputs a,b,c")[0].wet, X.a > 0.5)


def test_noise_casts_doubt_on_the_pairing(run):
    def advice(files):
        return "".join(run(f"analyze {files} --seed 0 -r 10"))

    noise = Y.sample(frac=1, random_state=0).reset_index(drop=True)
    X.assign(run=JOBS).to_csv("X.csv", index=False)
    noise.assign(run=JOBS).to_csv("ids.csv", index=False)
    noise.to_csv("bare.csv", index=False)
    noise.assign(y2=Y.y2).to_csv("half.csv", index=False)
    pd.concat([X, noise], axis=1).to_csv("one.csv", index=False)
    for files, how in (("ids.csv", "by their 'run'"), ("bare.csv", "by position")):
        assert f"paired with the inputs {how}" in " ".join(advice(f"-X X.csv -Y {files}").split())
    for files in ("-X X.csv -Y half.csv", "--data one.csv --inputs a,b,c"):
        told = " ".join(advice(files).split())
        assert "cannot predict" in told and "paired with" not in told
    with pytest.warns(sobolmatrix.SobolMatrixWarning, match="paired with the inputs by position"):
        sobolmatrix.analyze(None, X, noise, seed=0)


def test_two_sheets_of_one_file(reaches_fit):
    with pd.ExcelWriter("book.xlsx") as book:
        Y.to_excel(book, sheet_name="out")
        X.to_excel(book, sheet_name="in")
    assert reaches_fit("-X book.xlsx -Y book.xlsx --sheet in --sheet out")[0].equals(RUNS)


def test_matrices_in_one_file(reaches_fit, tmp_path):
    np.savez("runs.npz", X=X, Y=Y)
    (tmp_path / "params.txt").write_text("a\nb\nc\n")
    table, _, _ = reaches_fit("-p params.txt --data runs.npz --inputs X --outputs Y")
    assert table.equals(RUNS.set_axis([*"abc", "Y[0]", "Y[1]"], axis=1))


def test_repeated_names_go_by_position(reaches_fit, run):
    RUNS.set_axis([*"abcaa"], axis=1).to_csv("runs.csv", index=False)
    table, _, _ = reaches_fit("--data runs.csv --inputs 0-2 --outputs 3,4")
    assert table.equals(RUNS.set_axis([*"abc", "a (column 3)", "a (column 4)"], axis=1))
    assert "by position" in run("analyze --data runs.csv --inputs 0-2", 2).err


def test_a_long_table(reaches_fit, run):
    long = pd.concat(X.assign(run=JOBS, day=day, y=X.a + day * X.b) for day in (10, 2))
    long.to_csv("long.csv", index=False)
    assert "--steps 'day'" in run("analyze --data long.csv --inputs a,b,c --outputs y", 2).err
    table, _, _ = reaches_fit("--data long.csv --outputs y --steps day")
    assert list(table) == [*"abc", "y[2]", "y[10]"]
    assert_allclose(table["y[10]"], X.a + 10 * X.b)
    assert list(reaches_fit("--data long.csv -c 'y[10]' --steps day")[0])[3:] == ["y[10]"]


def test_an_empty_input_is_named_by_its_line(run):
    RUNS.assign(b=X.b.where(X.index != 4)).to_csv("runs.csv", index=False)
    assert "line 6 of runs.csv" in run("analyze --data runs.csv --inputs a,b,c", 2).err


ONE_FILE = [
    *("dakota.dat", "comsol.csv", "percent_header.dat", "joined_batches.csv", "long_header.csv"),
    *("quoted_lines.csv", "runs.csv.gz", "runs.zip", "runs.parquet", "runs.nc", "runs.mat"),
]


@pytest.mark.parametrize("name", [*ONE_FILE, "shuffled_ids", "sorted_index", "pest", "ema"])
def test_files_of_other_tools(reaches_fit, shared, quiet, name):
    path = shared / "cases" / "files" / name
    files = [path] * 2 if name in ONE_FILE else [f"{path}_X.csv", f"{path}_Y.csv"]
    flags = "--data '{}' --outputs y1,y2" if name in ONE_FILE else "-X '{}' -Y '{}'"
    table, _, _ = reaches_fit(flags.format(*files))
    assert list(table) == list(RUNS) and len(table) == 40
    assert table.y1.isna().sum() == (3 if name == "pest" else 0)
    assert np.nanmax(np.abs(table.a + 2 * table.b - table.y1)) < 1e-5

    inputs, results = map(sobolmatrix.read, files)
    inputs = inputs.drop(columns=["y1", "y2"], errors="ignore")
    with pytest.raises(Fitted) as caught:
        sobolmatrix.analyze(None, inputs, results, outputs=["y1", "y2"])
    runs = caught.value.args[1]
    assert_allclose(np.c_[runs.X, runs.Y], table)


def test_netlogo(run, shared):
    command = f"analyze --data '{shared}/cases/files/netlogo.csv' --outputs y1,y2 --json"
    assert "--steps '[step]'" in run(command, 2).err
    answer = json.loads(run(f"{command} --steps '[step]'").out)
    assert answer["names"] == list("abc") and answer["outputs"][3] == "y1[3]"
    assert_allclose(answer["S1"][1][:4], [0, 0.5, 0.8, 0.9], atol=0.01)


FORMATS = [
    *(f"--data {name}.nc" for name in ("unwritten", "packed", "valid_range", "group")),
    *(f"--data {name}" for name in ("nested.mat", "cell.mat", "plain.h5", "durations.csv")),
    *(f"--data {name}.csv --inputs a,b,c" for name in ("comsol_commas", "bracketed")),
    *(
        f"-X {name}_X.{form} -Y {name}_Y.{form}"
        for form, names in {
            "csv": ["netlogo_four", "sweep_shuffled", "sweep_failed"],
            "parquet": ["long_ids", "na_label"],
            "mat": ["char"],
            "xlsx": ["two_levels"],
        }.items()
        for name in names
    ),
    "-X restarted_0_X.csv restarted_1_X.csv -Y restarted_0_Y.csv restarted_1_Y.csv --run-id run",
    "--data comsol_unit_names.csv",
]


@pytest.mark.parametrize("files", FORMATS)
def test_formats_of_other_tools(reaches_fit, shared, monkeypatch, files):
    monkeypatch.chdir(shared / "cases" / "formats")
    table, _, _ = reaches_fit(f"{files} --outputs {'V,W' if 'unit' in files else 'y1,y2'}")
    failed = any(word in files for word in ("unwritten", "packed", "valid", "failed"))
    assert table.shape == (40, 5) and len(table.dropna()) == 40 - 3 * failed
    a, b, c, y1, y2 = table.dropna().to_numpy().T
    assert min(np.corrcoef(a + 2 * b, y1)[0, 1], np.corrcoef(a - c, y2)[0, 1]) > 0.999999
