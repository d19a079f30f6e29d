"""The examples, as a user runs them."""

import doctest
import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.io import loadmat

import cellfree as cf

ROOT = Path(__file__).parents[1]


def python(*arguments, folder):
    command, environment = [sys.executable, *arguments], os.environ | {"MPLBACKEND": "agg"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_first_example_of_the_page(tmp_path):
    code = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)[1]
    assert python("-W", "error", "-c", code, folder=tmp_path).startswith("(1000, 8)")


def test_the_packages_docstring():
    assert doctest.testmod(cf) == (0, 7)


def test_a_matlab_stack_must_exist_and_fit(tmp_path):
    script = runpy.run_path(ROOT / "examples" / "mat_stack.py")
    with pytest.raises(SystemExit, match="does not exist"):
        script["main"](tmp_path / "gians.mat", tmp_path / "cdf.png")
    assert not list(tmp_path.iterdir())

    def fields(drops):
        gains = np.broadcast_to(1.0, (drops, 100, 40))
        return script["what_fits"](cf.Uplink(gains, pilot_snr=1, data_snr=1))

    assert "receivers" in fields(60_000) and "receivers" not in fields(70_000)
    with pytest.raises(SystemExit, match="split the stack"):
        fields(3_000_000)


def test_a_matlab_stack_is_solved_and_plotted(tmp_path):
    python(ROOT / "examples" / "mat_stack.py", "--sample", "gains.mat", folder=tmp_path)
    printed = python(ROOT / "examples" / "mat_stack.py", "gains.mat", "cdf.png", folder=tmp_path)
    rates = cf.maxmin(cf.Scenario(60, 20, pilot_length=10).realize(1, range(500))).min_rate
    assert f"optimal receivers: median {np.median(rates):.3f}" in printed
    assert (tmp_path / "cdf.png").read_bytes().startswith(b"\x89PNG")
    results = loadmat(tmp_path / "gains_results.mat", simplify_cells=True)["optimal"]
    assert results["powers"].shape == (20, 500)
    assert_array_equal(results["min_rate"], rates)

    # Version 7.3 is HDF5 behind MATLAB's header, with all axes reversed.
    data = loadmat(tmp_path / "gains.mat")
    with h5py.File(tmp_path / "new.mat", "w", userblock_size=512) as file:
        for name in ["beta", "pilot", "tau", "snr"]:
            file[name] = data[name].T
    with (tmp_path / "new.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    python(ROOT / "examples" / "mat_stack.py", "new.mat", "cdf.png", "out.mat", folder=tmp_path)
    again = loadmat(tmp_path / "out.mat", simplify_cells=True)["optimal"]
    assert_array_equal(again["powers"], results["powers"])


def test_a_local_dask_cluster_gives_the_labels_of_a_single_run(tmp_path):
    python(ROOT / "examples" / "dask_labels.py", "2300", "labels.npz", folder=tmp_path)
    net = cf.Scenario(60, 20, pilot_length=10).realize(1, range(2300))
    best, labels = cf.maxmin(net), np.load(tmp_path / "labels.npz")
    right = {"gains": net.gains, "pilots": net.pilots, "powers": best.powers, "rate": best.min_rate}
    for key, values in right.items():
        assert_array_equal(labels[key], values)


def test_the_search_under_an_own_score(tmp_path):
    assert "no single move" in python(ROOT / "examples" / "own_score.py", folder=tmp_path)


def test_a_trained_network_is_near_the_optimum(tmp_path):
    pytest.importorskip("jax")
    printed = python(ROOT / "examples" / "train.py", folder=tmp_path)
    full, learned, best = map(float, re.findall(r"([\d.]+) bit", printed))
    assert full < 0.9 * best < learned < best and (tmp_path / "rates.png").exists()


@pytest.mark.parametrize("page", sorted(ROOT.parent.glob("src/guide/*.md")), ids=lambda x: x.stem)
def test_a_chapter_of_the_guide(page, capsys):
    (code,) = re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.S)
    exec(code, {})
    printed = capsys.readouterr().out
    assert re.search(r"\d", printed) and "nan" not in printed
