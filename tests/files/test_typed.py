"""What a typed file says about itself is believed, and nothing in it is dropped unnoticed."""

import struct

import h5netcdf
import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xarray as xr
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import netcdf_file, savemat

from salib_sobolmatrix import SobolMatrixWarning, read
from salib_sobolmatrix.files import read_table

A, Y = np.array([0.5, 1.5, 2.5]), np.array([7.0, 8.0, 9.0])
LONG = [2**60 + 1, 2**60 + 2, 2**60 + 3]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "runs.npz"


def netcdf_3(path, values, attributes):
    with netcdf_file(path, "w") as file:
        file.createDimension("member", len(values))
        variable = file.createVariable("y", values.dtype, ("member",))
        variable[:] = values
        for name, value in attributes.items():
            setattr(variable, name, value)


def netcdf_4(path, values, attributes):
    with h5netcdf.File(path, "w") as file:
        file.dimensions["member"] = len(values)
        attributes = dict(attributes)
        fill = attributes.pop("_FillValue", None)
        file.create_variable("y", ("member",), data=values, fillvalue=fill).attrs.update(attributes)


PACKED = {"scale_factor": np.float64(0.5), "add_offset": np.float64(10)}


@pytest.mark.parametrize("write", [netcdf_3, netcdf_4])
@pytest.mark.parametrize(
    ("values", "attributes", "meant"),
    [
        (np.float64([1, 9.969209968386869e36, 3]), {}, [1, nan, 3]),
        (np.float32([1, 9.96921e36, 3]), {}, [1, nan, 3]),
        (np.int32([1, -2147483647, 3]), {}, [1, nan, 3]),
        (np.int8([1, -127, 3]), {}, [1, -127, 3]),
        (np.int16([2, -32767, 4]), PACKED, [11, nan, 12]),
        (np.int16([-1, -32767, 4]), {"_FillValue": np.int16(-1)}, [nan, -32767, 4]),
        (np.float32([1, -99.9, -1]), {"missing_value": np.float64([-99.9, -1])}, [1, nan, nan]),
        (np.float64([-1, 0, 6]), {"valid_range": np.float64([0, 5])}, [nan, 0, nan]),
        (np.float64([-1, 0, 6]), {"valid_min": np.float64(0)}, [nan, 0, 6]),
        (np.float32([0, 0.1, 0.2]), {"valid_max": np.float64(0.1)}, [0, 0.1, nan]),
        (np.int16([2, 4, 6]), PACKED | {"valid_range": np.int16([0, 5])}, [11, 12, nan]),
        (np.int16([2, 4, 6]), PACKED | {"valid_range": np.float64([11.5, 20])}, [nan, 12, 13]),
        (np.int8([1, -56, -2]), {"_Unsigned": "true", "valid_max": np.int8(-6)}, [1, 200, nan]),
    ],
)
def test_netcdf_attributes(path, write, values, attributes, meant):
    write(path, values, attributes)
    frame = read(path)
    assert_allclose(frame["y"], meant, rtol=1e-7)
    assert any("taken as missing" in note for note in frame.attrs["notes"]) == np.isnan(meant).any()


def test_netcdf_ids_stay_exact_despite_a_fill_value(path):
    netcdf_4(path, np.int64(LONG), {"_FillValue": np.int64(-1)})
    assert read(path)["y"].tolist() == LONG


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_netcdf_labels_and_dates(path, engine):
    days = pd.date_range("2020", periods=2)
    coords = {"member": np.array([b"NA", b"b", b"c"]), "time": days}
    xr.Dataset({"y": (("member", "time"), np.c_[A, Y])}, coords).to_netcdf(path, engine=engine)
    frame = read(path)
    assert list(frame.index) == ["NA", "b", "c"]
    assert frame.to_dict("list") == {"y[2020-01-01]": list(A), "y[2020-01-02]": list(Y)}


def test_a_netcdf_time_for_each_run_is_not_dropped_in_silence(path):
    dims, times = ("member", "step"), np.outer(A, [1, 2])
    xr.Dataset({"y": (dims, times**2)}, {"time": (dims, times)}).to_netcdf(path, engine="h5netcdf")
    with pytest.warns(SobolMatrixWarning, match="'time' left out.*interpolate"):
        assert_array_equal(read(path), times**2)


def add_group(path, group, variables, **coords):
    xr.Dataset(variables, coords).to_netcdf(path, mode="a", group=group, engine="h5netcdf")


def test_netcdf_groups(path):
    xr.Dataset({"a": ("member", A)}, {"member": [1, 2, 3]}).to_netcdf(path, engine="h5netcdf")
    add_group(path, "out/deep", {"y": ("member", Y)})
    add_group(path, "late", {"z": ("member", [9.0, 7.0]), "a": ("member", [3.0, 1])}, member=[3, 1])
    frame = read(path)
    assert list(frame.index) == [1, 2, 3] and set(frame) == {"a", "y", "z", "late/a"}
    assert_array_equal(frame[["a", "y", "z", "late/a"]].T, [A, Y, [7, nan, 9], [1, nan, 3]])
    for sheet in ("out", "y", "/out/deep/y"):
        assert read(path, sheet=sheet)["y"].to_dict() == {1: 7, 2: 8, 3: 9}
    assert "out/deep/y" in read_table(path, hints=["out/deep/y"]).frame

    add_group(path, "other", {"w": ("member", Y)}, member=[7, 8, 9])
    add_group(path, "apart", {"v": ("case", Y)})
    with pytest.warns(SobolMatrixWarning, match="'v' left out.*along 'case'.*'w' left out"):
        assert read(path).shape == (3, 4)
    with pytest.raises(ValueError, match="'w' has other runs"):
        read_table(path, hints=["a", "w"])


def test_plain_hdf5(path):
    with h5py.File(path, "w") as file:
        file["in/a"], file["dt"], file["in/loop"] = A, 0.1, file
        file["in/soil"] = ["clay", "NA", "lœss"]
        file.create_dataset("out/y", (3,), float, fillvalue=-9)[:2] = Y[:2]
        file["out/rows"] = np.array([(n, 1.5) for n in LONG], [("run", "i8"), ("z", "f8")])
        file["out/complex"] = A * 1j
        file["elsewhere"] = h5py.ExternalLink("other.h5", "/y")
    with pytest.warns(SobolMatrixWarning, match="'elsewhere' left out.*link.*'complex' left out"):
        frame = read(path)
    assert list(frame) == ["a", "soil", "run", "z", "y"]
    assert list(frame.soil) == ["clay", "NA", "lœss"] and frame.run.tolist() == LONG
    assert_array_equal(frame.y, [7, 8, nan])
    assert "'dt' left out, being the same for every run" in frame.attrs["notes"]
    assert list(read(path, sheet="in")) == ["a", "soil"]


def test_inner_structs(path):
    runs = {"a": A, "post": {"y": Y, "a": -A}, "settings": {"p": [0, 1], "q": [0, 1], "r": [0, 1]}}
    savemat(path, {"runs": runs})
    with pytest.warns(SobolMatrixWarning, match=r"'p', 'q', 'r' left out.*\(2,\), for 3 runs"):
        frame = read(path)
    assert frame.to_dict("list") == {"a": list(A), "y": list(Y), "runs.post.a": list(-A)}
    assert list(read(path, sheet="runs.post")) == ["y", "a"]


def test_a_struct_array_with_inner_structs_and_a_failed_run(path):
    runs = np.array(
        [(0.5, {"y": 7}), (1.5, np.empty(0)), (2.5, {"y": 9})], [("a", "O"), ("s", "O")]
    )
    savemat(path, {"runs": runs})
    assert_array_equal(read(path)[["a", "y"]].T, [A, [7, nan, 9]])


@pytest.mark.parametrize(
    ("value", "reason"),
    [
        (np.array([np.ones(2), np.ones(3), np.ones(4)], object), "cells that differ in size"),
        (A * 1j, "complex"),
    ],
)
def test_what_cannot_be_read_stops_nothing_unless_asked_for(path, value, reason):
    savemat(path, {"a": A, "odd": value, "y": Y})
    with pytest.warns(SobolMatrixWarning, match=f"'odd' left out.*{reason}"):
        assert list(read(path)) == ["a", "y"]
    for ask in (lambda: read(path, sheet="a,odd"), lambda: read_table(path, hints=["odd"])):
        with pytest.raises(ValueError, match=f"'odd' .*{reason}"):
            ask()


def test_a_matlab_table_is_named(path):
    def element(kind, content):
        return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)

    def flags(matlab_class):
        return element(6, struct.pack("<II", matlab_class, 0))

    # SciPy writes no objects. One is its name, its type system, its class and a handle.
    handle = (
        flags(13) + element(5, struct.pack("<ii", 1, 1)) + element(1, b"") + element(6, bytes(4))
    )
    names = b"".join(element(1, name) for name in (b"T", b"MCOS", b"table"))
    savemat(path, {"a": A, "y": Y})
    path.write_bytes(path.read_bytes() + element(14, flags(17) + names + element(14, handle)))
    with pytest.warns(SobolMatrixWarning, match="'T' left out.*writetable"):
        assert list(read(path)) == ["a", "y"]


def test_npz_members_that_are_no_columns(path):
    np.savez(path, a=A, y=Y, grid=np.arange(9), options=np.array([{}, {}]))
    with pytest.warns(SobolMatrixWarning, match="'options' left out.*unpickled.*'grid' left out"):
        assert list(read(path)) == ["a", "y"]


def test_matlab_73_text_cells_and_structs(path):
    def put(name, values, kind):
        item = file.create_dataset(name, data=np.atleast_2d(values).T)
        if kind:
            item.attrs["MATLAB_class"] = np.bytes_(kind)
        return item

    def chars(*rows):
        return np.array([list(map(ord, row)) for row in rows], "u2")

    def cells(name, contents, inner, kind):
        refs = [put(f"#refs#/{name[-1]}{i}", c, inner).ref for i, c in enumerate(contents)]
        return put(name, np.array(refs, h5py.ref_dtype), kind)

    with h5py.File(path, "w", userblock_size=512) as file:
        put("id", chars("r8 ", "r9 ", "r10"), "char")
        put("s/inner/a", A, "double")
        cells("soil", map(chars, ["clay", "lœss", "NA"]), "char", "cell")
        cells("runs/y", Y, "double", None)
        put("T", np.uint32([1, 2, 3]), "table").attrs["MATLAB_object_decode"] = 3
    with open(path, "r+b") as raw:
        raw.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    with pytest.warns(SobolMatrixWarning, match="'T' left out.*writetable"):
        frame = read(path)
    texts = {"id": ["r8", "r9", "r10"], "soil": ["clay", "lœss", "NA"]}
    assert frame.to_dict("list") == texts | {"a": list(A), "y": list(Y)}


def test_arrow_keeps_its_types(path):
    columns = {
        "signed": LONG,
        "unsigned": pa.array([2**63 + n for n in LONG], pa.uint64()),
        "country": ["NA", "None", "nan"],
        "code": ["007", "7", "1e3"],
    }
    pq.write_table(pa.table(columns | {"gaps": [LONG[0], None, 5]}), path)
    frame = read(path)
    gaps = frame.pop("gaps")
    assert frame.to_dict("list") == pa.table(columns).to_pydict()
    assert gaps.dropna().to_dict() == {0: LONG[0], 2: 5}


def test_arrow_structs(path):
    frame = pd.DataFrame({"a": A, "out": [{"y": y, "more": {"z": -y}} for y in Y]}, [5, 6, 7])
    frame.assign(mesh=[[[1, 2], [3]]] * 3).to_parquet(path)
    with pytest.warns(SobolMatrixWarning, match="'mesh' left out"):
        found = read(path)
    assert found.to_dict("list") == {"a": list(A), "y": list(Y), "z": list(-Y)}
    assert list(found.index) == [5, 6, 7]
