"""`load` refuses a file that no result could have written, before it makes room for it."""

import io
import re
import tracemalloc
import zipfile
import zlib

import numpy as np
import pytest
from SALib.sample import sobol

import salib_sobolmatrix as sobolmatrix
from tests.models import cube, pair


@pytest.fixture(scope="module")
def members(noisy, tmp_path_factory):
    return read_members(noisy[2], tmp_path_factory.mktemp("saved"))


def read_members(Si, folder):
    Si.save(folder / "result.npz")
    with zipfile.ZipFile(folder / "result.npz") as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def written(members, folder):
    with zipfile.ZipFile(folder / "changed.npz", "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return folder / "changed.npz"


def as_member(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


def as_array(member):
    return np.load(io.BytesIO(member))


def claim(shape):
    """The start of an array of this shape."""
    stream = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        stream, {"descr": "<f8", "fortran_order": False, "shape": shape}
    )
    return stream.getvalue()


def assert_refused_in_little_memory(path, message):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=message):
            sobolmatrix.load(path)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


def test_the_same_members_packed_again_are_accepted(noisy, members, tmp_path):
    assert (sobolmatrix.load(written(members, tmp_path))["S1"] == noisy[2]["S1"]).all()


@pytest.mark.parametrize(
    ("key", "shape"), [("S1", (4, 2)), ("ST_conf", (3,)), ("S1_matrix", (3, 2, 1)), ("S2", ())]
)
def test_a_key_of_the_wrong_shape(members, key, shape, tmp_path):
    path = written(members | {f"{key}.npy": as_member(np.zeros(shape))}, tmp_path)
    with pytest.raises(ValueError, match=re.escape(f"The shape of {key} is {shape}")):
        sobolmatrix.load(path)


def test_any_array_that_lacks_its_last_row(members, tmp_path):
    accepted = []
    for name, member in members.items():
        if len(array := np.atleast_1d(as_array(member))) > 1:
            try:
                sobolmatrix.load(written(members | {name: as_member(array[:-1])}, tmp_path))
                accepted.append((name, array.shape))
            except ValueError as error:
                assert "damaged" in str(error)
    assert len(members) > 50 and accepted == []


def test_an_array_that_claims_a_huge_shape(members, tmp_path):
    for shape in [(10**8,), (10**6, 10**6)]:
        path = written(members | {"S1.npy": claim(shape) + bytes(48)}, tmp_path)
        assert_refused_in_little_memory(path, r"S1\.npy is too short for the shape")


def test_a_file_that_unpacks_to_gigabytes_of_zeros(members, tmp_path):
    path = written({name: own for name, own in members.items() if name != "S1.npy"}, tmp_path)
    # Packing so much is slow, so one packed block is repeated, and then labelled as packed.
    packer, start, block = zlib.compressobj(wbits=-15), claim((250_000_000,)), bytes(10**7)
    first, zeros = (
        packer.compress(own) + packer.flush(zlib.Z_FULL_FLUSH) for own in (start, block)
    )
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("S1.npy", first + 200 * zeros + packer.flush())
        entry = archive.getinfo("S1.npy")
        entry.compress_type, entry.file_size = zipfile.ZIP_DEFLATED, len(start) + 200 * len(block)
    with zipfile.ZipFile(path) as archive, archive.open("S1.npy") as stream:
        assert stream.read(len(start) + 100) == start + bytes(100)
    assert_refused_in_little_memory(path, "unpacks to 2,00[01] MB")


def test_a_huge_number_of_resamples(tmp_path):
    Y = pair(sobol.sample(cube(3), 256, seed=1))
    members = read_members(sobolmatrix.classical.analyze(cube(3), Y, seed=0), tmp_path)
    header = as_array(members["header.npy"]).tobytes()
    header = header.replace(b'"resamples": 100,', b'"resamples": 1000000000,')
    members["header.npy"] = as_member(np.frombuffer(header, "u1"))
    assert_refused_in_little_memory(written(members, tmp_path), "resamples is past the limit")
