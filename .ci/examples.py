"""Checks the examples that exchange files with NumPy. Its argument is a scratch folder."""

import subprocess
import sys
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike


def run(example: str, *arguments: str | Path) -> subprocess.CompletedProcess[str]:
    command = ["cargo", "run", "--quiet", "-p", "cellfree-npy-examples", "--example", example, "--"]
    return subprocess.run([*command, *arguments], capture_output=True, text=True, check=False)


def check_refused(path: Path, part: str) -> None:
    result = run("from_npy", path, "linear", "112")
    assert result.returncode == 1 and part in result.stderr, result


def check_training_set(folder: Path) -> None:
    for drops in ["0..12", "0..5", "5..12"]:
        run("training_set", drops, folder / f"{drops}.npz").check_returncode()
    whole, first, second = (np.load(folder / f"{d}.npz") for d in ["0..12", "0..5", "5..12"])
    assert whole["gains"].shape == (12, 60, 20) and (whole["powers"].max(axis=1) == 1).all()
    for key in ["drop", "gains", "pilots", "powers", "min_rate"]:
        assert np.array_equal(whole[key], np.concatenate([first[key], second[key]])), key


def check_from_npy(folder: Path) -> None:
    """Every form of one drop of the training set gives that drop's rate."""
    training = np.load(folder / "0..12.npz")
    drop = next(i for i, row in enumerate(training["pilots"]) if {0, 9} <= set(row))
    gains, path = training["gains"][drop], folder / "gains.npy"
    pilots = ",".join(map(str, training["pilots"][drop]))
    for unit, values in [("linear", gains), ("db", 10 * np.log10(gains))]:
        for dtype in ["<f8", ">f8", "<f4"]:
            for array in [values.astype(dtype), np.asfortranarray(values, dtype)]:
                np.save(path, array)
                result = run("from_npy", path, unit, "111.96379", pilots)
                assert f"min rate {training['min_rate'][drop]:.4f}" in result.stdout, result

    for dtype in ["<i8", ">i4", "<i2", "u1"]:
        np.save(path, np.array([[95, 120], [110, 100]], dtype))
        right, wrong = (run("from_npy", path, unit, "112") for unit in ["loss", "db"])
        assert "min rate 0.9252" in right.stdout and not right.stderr, right
        assert "from_path_loss_db" in wrong.stderr, wrong

    faults: list[tuple[ArrayLike, str]] = [
        (10 * np.log10(gains), "look like dB"),
        (gains[0], "2-D"),
        (gains.astype(complex), "float32, float64 or integers"),
        (np.full((2, 2), np.nan), "gains[0, 0] is NaN"),
        (np.zeros((0, 2)), "empty"),
    ]
    for fault, part in faults:
        np.save(path, fault)
        check_refused(path, part)
    np.save(path, gains)
    for content in [path.read_bytes()[:-9], b"1,2\n3,4\n", b""]:
        path.write_bytes(content)
        check_refused(path, "cannot read")
    check_refused(folder / "missing.npy", "missing.npy")


if __name__ == "__main__":
    check_training_set(Path(sys.argv[1]))
    check_from_npy(Path(sys.argv[1]))
    print("the NumPy examples work")
