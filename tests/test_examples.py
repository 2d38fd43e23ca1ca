import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

ROOT = Path(__file__).resolve().parents[1]
EXPECTED = {
    "before_and_after.py": "0.3139",
    "convergence.py": "classical {1280",
    "dependent_inputs.py": "0.80",
    "problem_spec.py": "First-order matrix of radius",
    "random_queue.py": "scatter",
    "risk.py": "chance before",
    "time_series.py": "absorption",
    "two_outputs.py": "Closed matrix of x1, x2",
    "until_settled.py": "Settled after",
    "yield_and_purity.py": "inhibitor",
}


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_python_examples(path, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(path))
    plt.close("all")
    assert EXPECTED[path.name] in capsys.readouterr().out
    assert (tmp_path / f"{path.stem}.png").exists() == ("savefig" in path.read_text())


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")
def test_the_command_line_example(tmp_path):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    command, environment = ["sh", ROOT / "examples/command_line.sh"], os.environ | {"PATH": path}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, check=True)
    assert re.search(r"cost +-0\.\d+", done.stdout.decode().rpartition("Parts of")[2])
