import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from SALib.sample import sobol
from scipy import stats

import salib_sobolmatrix as sobolmatrix
from salib_sobolmatrix import SobolMatrixWarning
from tests.models import cube, pair


def assert_same(loaded, original):
    assert list(loaded) == list(original)
    for key in original:
        assert_allclose(loaded[key], original[key])
    assert loaded.quality.equals(original.quality)
    assert (loaded.names, loaded.outputs) == (original.names, original.outputs)
    for part in ("value", "error"):
        expected = getattr(original.total([0, 1]), part)
        assert_allclose(getattr(loaded.total([0, 1]), part), expected, rtol=1e-6)


def test_round_trips(noisy, tmp_path):
    X, Y, Si = noisy
    problem = cube(3, dists=[stats.uniform(), "unif", "unif"], groups=["g", "h", "g"])
    results = [
        Si,
        Si.output("down"),
        sobolmatrix.analyze(problem, X, Y, errors="paper"),
        sobolmatrix.classical.analyze(cube(3), pair(sobol.sample(cube(3), 256, seed=1))),
    ]
    for result in results:
        result.save(tmp_path / "result")
        assert_same(sobolmatrix.load(tmp_path / "result"), result)
    results[2].save(tmp_path / "result")
    loaded = sobolmatrix.load(tmp_path / "result")
    assert_allclose(sobolmatrix.sample(loaded.problem, 9, 0), sobolmatrix.sample(problem, 9, 0))
    assert_allclose(loaded.surrogate.predict(X), Si.surrogate.predict(X))
    assert [path.name for path in tmp_path.iterdir()] == ["result"]


def test_a_version_1_file_opens_whole():
    """y1 = a + 2b + (c == "hot") and y2 = a - b, with a and b uniform and c hot half the time."""
    Si = sobolmatrix.load(Path(__file__).parent / "saved/linear-version-1.npz")
    assert (Si.names, Si.outputs) == (["a", "b", "c"], ["y1", "y2"])
    assert_allclose(Si["S1"], [[1 / 8, 1 / 2], [1 / 2, 1 / 2], [3 / 8, 0]], atol=1e-3)
    assert_allclose(Si.closed(["b", "c"]), [[7 / 8, -1 / 2], [-1 / 2, 1 / 2]], atol=1e-3)
    assert Si.closed(["b", "c"]).error.max() < 1e-3
    assert_allclose(Si.surrogate.predict([[0.5, 0.25, "hot"]]), [[2, 0.25]], atol=1e-3)
    assert Si.quality["trusted"].all()


def test_a_function_leaves_what_was_computed(tmp_path):
    Si = sobolmatrix.from_moments(cube(3), lambda X: pair(X), seed=0)
    Si.total([0, 1])
    with pytest.warns(SobolMatrixWarning, match="cannot be saved"):
        Si.save(tmp_path / "moments.npz")
    with pytest.warns(SobolMatrixWarning, match="cannot be pickled"):
        pickled = pickle.dumps(Si)
    for loaded in (sobolmatrix.load(tmp_path / "moments.npz"), pickle.loads(pickled)):
        assert_same(loaded, Si)
        assert_allclose(loaded.output(1).closed(0), Si["S1"][0, 1])
        with pytest.raises(ValueError, match="not computed before"):
            loaded.closed([0, 2])


def test_cut_off_foreign_and_newer_files(noisy, tmp_path):
    path = tmp_path / "result.npz"
    noisy[2].save(path)
    whole = path.read_bytes()
    flipped = whole[:2000] + bytes(byte ^ 255 for byte in whole[2000:9000]) + whole[9000:]
    for content in (whole[: len(whole) // 2], flipped, b"", b"a,b\n1,2\n", pickle.dumps({})):
        path.write_bytes(content)
        with pytest.raises(ValueError, match="cut off or damaged"):
            sobolmatrix.load(path)
    np.savez(path, x=np.ones(3))
    with pytest.raises(ValueError, match="not a result saved"):
        sobolmatrix.load(path)
    header = json.dumps({"format": "salib-sobolmatrix", "version": 99}).encode()
    np.savez(path, header=np.frombuffer(header, "u1"))
    with pytest.raises(ValueError, match="newer release"):
        sobolmatrix.load(path)


def test_a_failed_write_leaves_the_old_file(noisy, tmp_path, monkeypatch):
    def run_out_of_space(file, **arrays):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    path = tmp_path / "result.npz"
    path.write_text("old")
    monkeypatch.setattr(np, "savez_compressed", run_out_of_space)
    with pytest.raises(ValueError, match="No space left"):
        noisy[2].save(path)
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"
