"""Forms other than text, each written by the library made for it."""

import bz2
import gzip
import io
import lzma
import pickle
import sqlite3
import sys
import tarfile
import zipfile

import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from scipy.io import savemat

from salib_sobolmatrix import limits, read
from salib_sobolmatrix.files import archives, read_table, survey

FRAME = pd.DataFrame(np.random.default_rng(0).random((7, 3)), columns=["a", "b", "y"])
TEXT = FRAME.to_csv(index=False).encode()
VECTORS = {name: column.to_numpy() for name, column in FRAME.items()}


def zipped(**members):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def tarred(**members):
    with tarfile.open(fileobj=(data := io.BytesIO()), mode="w:gz") as archive:
        for name, content in members.items():
            info = tarfile.TarInfo(name)
            info.size = len(content)
            archive.addfile(info, io.BytesIO(content))
    return data.getvalue()


def arrow_stream(path):
    table = pa.table(VECTORS)
    with pa.ipc.new_stream(str(path), table.schema) as writer:
        writer.write_table(table)


def matlab_73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in VECTORS.items():
            file.create_dataset(name, data=values[None]).attrs["MATLAB_class"] = np.bytes_("double")
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def plain_hdf5(path):
    with h5py.File(path, "w") as file:
        file.update(VECTORS)


def dataset():
    return xr.Dataset({name: ("member", values) for name, values in VECTORS.items()})


WRITERS = {
    "gzip": lambda path: path.write_bytes(gzip.compress(TEXT[:50]) + gzip.compress(TEXT[50:])),
    "bz2": lambda path: path.write_bytes(bz2.compress(TEXT)),
    "xz": lambda path: path.write_bytes(lzma.compress(TEXT)),
    "zip": lambda path: path.write_bytes(zipped(**{"r.csv": TEXT, "__MACOSX/._r.csv": b"\0"})),
    "tar": lambda path: path.write_bytes(tarred(**{"r.csv": TEXT, "metadata.json": b"{}"})),
    "parquet": FRAME.to_parquet,
    "feather": FRAME.to_feather,
    "arrow stream": arrow_stream,
    "netcdf 3": lambda path: dataset().to_netcdf(path, engine="scipy"),
    "netcdf 4": lambda path: dataset().to_netcdf(path, engine="h5netcdf"),
    "mat": lambda path: savemat(path, VECTORS | {"dt": 0.1, "title": "x"}, do_compression=True),
    "mat struct": lambda path: savemat(path, {"runs": VECTORS}, oned_as="column"),
    "mat struct array": lambda path: savemat(path, {"runs": FRAME.to_records(index=False)}),
    "mat 7.3": matlab_73,
    "hdf5": plain_hdf5,
    "npz": lambda path: np.savez_compressed(path, **VECTORS),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "runs.npz"  # the name is of no help, and NumPy leaves this one alone


@pytest.mark.parametrize("form", WRITERS)
def test_each_form_is_the_plain_table(path, form):
    WRITERS[form](path)
    pd.testing.assert_frame_equal(read(path), FRAME, check_exact=True)


@pytest.mark.parametrize("form", WRITERS)
def test_a_cut_off_file_is_refused_by_name(path, form):
    WRITERS[form](path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 5 + 1])
    with pytest.raises(ValueError, match=r"runs.npz.*(cut off|damaged)"):
        read(path)


def test_sheet_picks_a_member(path):
    for pack in (zipped, tarred):
        path.write_bytes(pack(**{"out/X.csv": TEXT, "out/Y.csv.gz": gzip.compress(b"y\n1.5\n")}))
        with pytest.raises(ValueError, match=r"'out/X.csv', 'out/Y.csv.gz'.*`sheet`"):
            read(path)
        assert_array_equal(read(path, sheet="x"), FRAME)
        assert_array_equal(read(path, sheet=1), [[1.5]])


@pytest.mark.parametrize("save", [lambda path, arrays: np.savez(path, **arrays), savemat])
def test_sheet_picks_variables(path, save):
    X, Y = FRAME.to_numpy(), np.arange(28.0).reshape(7, 2, 2)
    save(path, {"X": X, "Y": Y, "time": np.arange(2)})
    with pytest.raises(ValueError, match=r"'X' \(7, 3\), 'Y' \(7, 2, 2\).*`sheet`"):
        read(path)
    pd.testing.assert_frame_equal(read(path, sheet="X"), pd.DataFrame(X))
    for both in (read(path, sheet="X,Y"), read_table(path, hints=["X", "Y"]).frame):
        assert list(both)[2:5] == ["X[2]", "Y[0,0]", "Y[0,1]"]
        assert_array_equal(both, np.c_[X, Y.reshape(7, 4)])


def test_netcdf_series(path):
    series = np.arange(21.0).reshape(3, 7)
    data = dataset().assign(mass=(("time", "member"), series), depth=("time", [1, 2, 3]))
    data.assign_coords(time=[0.5, 1, 12], member=list("abcdefg")).to_netcdf(path, engine="h5netcdf")
    frame = read(path, sheet="mass")
    assert list(frame) == ["mass[0.5]", "mass[1]", "mass[12]"]
    assert list(frame.index) == list("abcdefg")
    assert_array_equal(frame, series.T)
    assert read(path).shape == (7, 6)


def test_parquet_types(path):
    frame = pd.DataFrame(
        {"on": [True, False], "n": pd.array([1, None]), "soil": ["clay", None], "y": [[1, 2], [3]]},
        index=pd.Index([7, 9], name="run"),
    )
    frame.to_parquet(path)
    found = read(path)
    assert list(found.index) == [7, 9] and list(found.pop("soil").isna()) == [False, True]
    assert list(found) == ["on", "n", "y[0]", "y[1]"]
    assert_array_equal(found, [[1, 1, 1, 2], [0, np.nan, 3, np.nan]])


@pytest.mark.parametrize(
    ("form", "module", "extra"),
    [
        ("parquet", "pyarrow", "arrow"),
        ("netcdf 3", "xarray", "netcdf"),
        ("mat 7.3", "h5py", "netcdf"),
    ],
)
def test_a_missing_extra_gives_the_line_that_installs_it(path, monkeypatch, form, module, extra):
    WRITERS[form](path)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ValueError, match=rf'pip install "salib-sobolmatrix\[{extra}\]"'):
        read(path)


class Trap:
    def __reduce__(self):
        return pytest.fail, ("unpickled",)


def database(path):
    connection = sqlite3.connect(path)
    FRAME.to_sql("runs", connection)
    connection.close()


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda path: path.write_bytes(pickle.dumps(Trap())), "pickle"),
        (lambda path: path.write_bytes(gzip.compress(pickle.dumps(Trap()))), "pickle"),
        (lambda path: np.savez(path, X=np.array([Trap(), Trap()])), "never unpickled"),
        (database, "SQLite"),
        (FRAME.to_stata, "Stata"),
        (FRAME.to_json, "JSON"),
        (lambda path: path.write_bytes(zipped(**{"content.xml": b""})), "OpenDocument"),
        (lambda path: np.random.default_rng(0).random(99).tofile(path), "binary file"),
        (lambda path: np.arange(99).tofile(path), "binary file"),
    ],
)
def test_other_files_are_named_for_what_they_are(path, write, message):
    write(path)
    with pytest.raises(ValueError, match=message):
        read(path)


ZEROS = {"y": np.zeros(200_000)}
BOMBS = {
    "gzip": lambda path: path.write_bytes(gzip.compress(b"0," * 800_000)),
    "zip": lambda path: path.write_bytes(zipped(y=b"0," * 800_000)),
    "npz": lambda path: np.savez_compressed(path, **ZEROS),
    "mat": lambda path: savemat(path, ZEROS, do_compression=True),
    "parquet": pd.DataFrame(ZEROS).to_parquet,
    "feather": pd.DataFrame(ZEROS).to_feather,
    "netcdf": lambda path: xr.Dataset({"y": ("run", ZEROS["y"])}).to_netcdf(
        path, engine="h5netcdf", encoding={"y": {"zlib": True}}
    ),
}


@pytest.mark.parametrize("form", BOMBS)
def test_the_unpacked_size_is_limited(path, monkeypatch, form):
    BOMBS[form](path)
    monkeypatch.setattr(limits, "MAX_UNPACKED", 1_000_000)
    monkeypatch.setattr(archives, "CHUNK", 10_000)
    with pytest.raises(ValueError, match="past the limit of 1 MB"):
        read(path)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_lines_are_counted_across_chunks(monkeypatch, end):
    monkeypatch.setattr(survey, "MAX_RUNS", 30)

    def count(runs):
        text = ("# made today\nTitle\na,b\n" + "1.5,2\n\n" * runs).replace("\n", end).encode()
        lines = survey.LineCount("runs.csv")
        lines.add(text[:40])
        for at in range(40, len(text), 7):
            lines.add(text[at : at + 7])

    count(30)
    with pytest.raises(ValueError, match="limit of 30"):
        count(31)


def test_too_many_outputs_are_refused_before_parsing(path):
    path.write_text("run" + ",y" * 100_001 + "\n1" + ",1" * 100_001 + "\n\0")
    with pytest.raises(ValueError, match="100,001 outputs is past the limit"):
        read_table(path, not_outputs=0)


@pytest.mark.parametrize("pack", [bytes, lambda text: gzip.compress(text, 1)])
def test_read_refuses_too_many_columns_before_parsing(path, pack):
    # The zero byte would be refused first, if the text were decoded.
    names, values = b"output_0123," * 1_000_000, b"0.123456789," * 1_000_000
    path.write_bytes(pack(names + b"y\n" + values + b"1\n\0"))
    with pytest.raises(ValueError, match="1,000,001 columns is past the limit"):
        read(path)


def test_pandas_habits_are_not_misread(path):
    path.write_bytes(TEXT)
    with pytest.raises(ValueError, match="`header` takes True or False"):
        read(path, header=0)
    frame = read(path)
    frame.to_parquet(path)
    assert pickle.loads(pickle.dumps(frame)).equals(pd.read_parquet(path))
