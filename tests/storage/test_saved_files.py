"""Files that earlier releases wrote give the answers that those releases gave."""

import dataclasses
import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import salib_sobolmatrix as sobolmatrix
from salib_sobolmatrix.matrices.effects import Effect
from salib_sobolmatrix.storage import schema
from tests.storage.saved.write import answers

FILES = sorted((Path(__file__).parent / "saved").glob("version-*/*.npz"))


def is_stored(name, stored):
    kind, _, inputs = name.partition(" ")
    return bool(inputs) and Effect(kind, tuple(json.loads(inputs))) in stored


def assert_errors_are_alike(found, expected, trusted):
    """Errors that the file does not hold are found by today's rule, which is not its release's."""
    for name in (name for name in expected if "[" in name):
        now, then = (np.diagonal(own[name][1])[trusted] + 1e-5 for own in (found, expected))
        assert ((now > 0.75 * then) & (now < 2 * then)).all(), name
    if "predict" in expected:  # its release left out some of the doubt
        assert not (found["predict"][1] < 0.8 * np.array(expected["predict"][1])).any()


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_it_opens_whole_and_can_be_saved_again(path, tmp_path):
    expected = json.loads(path.with_name("expected.json").read_text())[path.stem]
    sobolmatrix.load(path).save(tmp_path / "again.npz")
    stored = set(sobolmatrix.load(path)._record.answers.kept)
    current = path.parent.name == f"version-{schema.VERSION}"  # then saving changes no part
    for Si in map(sobolmatrix.load, (path, tmp_path / "again.npz")[current:]):
        assert [list(Si), Si.names, Si.outputs] == expected["labels"]
        found = answers(Si, expected["points"])
        assert list(expected["answers"]) in (list(found), [n for n in found if n != "describe"])
        for name, value in expected["answers"].items():
            if name in Si or name == "quality" or is_stored(name, stored):
                assert_allclose(found[name], value, rtol=1e-9, atol=1e-12, err_msg=name)
            else:
                assert_allclose(found[name][0], value[0], rtol=1e-3, atol=2e-6, err_msg=name)
        assert_errors_are_alike(found, expected["answers"], Si.quality["trusted"].to_numpy()[:5])
        assert "Sobol' indices of" in repr(Si)


@pytest.mark.parametrize("name", ["exact", "categories", "components", "groups", "failed"])
def test_it_can_be_refitted(name):
    Si = sobolmatrix.load(FILES[0].with_name(f"{name}.npz"))
    assert (Si.validate()["rmse"].iloc[:2] < 0.15).all()  # the outputs' deviations are over 0.3


def test_a_what_if_of_the_first_format_suggests_runs_within_it():
    Si = sobolmatrix.load(FILES[0].with_name("exact.npz")).what_if({"a": [0.2, 0.5]})
    runs = Si.suggest(5, seed=0)
    assert runs.shape == (5, 3) and ((runs[:, 0] >= 0.2) & (runs[:, 0] <= 0.5)).all()


def test_distributions_come_back():
    problem = sobolmatrix.load(FILES[0].with_name("distributions.npz")).problem
    X = sobolmatrix.sample(problem, 1000, seed=0)
    assert_allclose(X.mean(axis=0), [np.exp(0.08), 0.4, 0.65], atol=2e-3)


def test_the_schema_covers_every_field():
    for name, (kind, _) in schema.PARTS.items():
        own = getattr(kind, "_fields", None) or [field.name for field in dataclasses.fields(kind)]
        assert set(schema.axes_of_fields(name)) == set(own) - {"workers"}, name
