"""Solves a stack of drops from a MATLAB file, and writes the results as one, with their CDF.

    python mat_stack.py gains.mat cdf.png [results.mat]
    python mat_stack.py --sample gains.mat

The file, of any version, holds `beta` (APs x users x drops, linear), `pilot` (users x drops,
counted from 1), `tau` and `snr` (linear). --sample writes such a file.
The results go to gains_results.mat by default: the structs `optimal` and `uniform`, drops last.
A struct holds at most 2 GiB, so a stack whose receivers would not fit is written without them.
"""

import sys
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from numpy.typing import NDArray
from scipy.io import loadmat, savemat
from scipy.io.matlab import matfile_version
from tqdm import tqdm

import cellfree as cf

NAMES = ["beta", "pilot", "tau", "snr"]
MOST_BYTES = 2**31 - 2**12


def write_sample(path: Path) -> None:
    if path.exists():
        sys.exit(f"{path} exists, and a sample does not replace it")
    net = cf.Scenario(60, 20, pilot_length=10).realize(1, range(500))
    beta, pilot = np.moveaxis(net.gains, 0, -1), np.asarray(net.pilots).T + 1.0
    savemat(path, {"beta": beta, "pilot": pilot, "tau": 10.0, "snr": net.data_snr})
    print(f"wrote a sample to {path}")


def read(path: Path) -> dict[str, NDArray[Any]]:
    """The variables, with their axes in MATLAB's order."""
    if matfile_version(str(path))[0] < 2:
        data = loadmat(path)
        return {name: data[name] for name in NAMES}
    import h5py

    # Version 7.3 is HDF5, whose axes come reversed.
    with h5py.File(path) as file:
        return {name: np.asarray(file[name]).T for name in NAMES}


def what_fits(net: cf.Uplink) -> list[str]:
    """The fields of a result that one variable can hold."""
    sizes = dict.fromkeys(["powers", "sinr", "rates"], net.users)
    sizes |= dict.fromkeys(["lower", "upper", "min_rate", "sum_rate"], 1)
    room = MOST_BYTES // (8 * len(net)) - sum(sizes.values())
    if room < 0:
        sys.exit(f"the results of {len(net)} drops do not fit in a MAT variable: split the stack")
    if room < net.aps * net.users:
        print("the receivers do not fit in a MAT variable, and are left out")
        return list(sizes)
    return [*sizes, "receivers"]


def for_matlab(result: cf.Optimum, names: list[str]) -> dict[str, NDArray[Any]]:
    arrays = result.to_dict()
    return {name: np.moveaxis(arrays[name], 0, -1) for name in names}


def main(source: Path, figure: Path, target: Path | None = None) -> None:
    if not source.exists():
        sys.exit(f"{source} does not exist. For a sample, run: mat_stack.py --sample {source}")
    data = read(source)
    gains = np.moveaxis(np.atleast_3d(data["beta"]), -1, 0)
    snr = data["snr"].ravel()
    net = cf.Uplink(
        gains,
        pilots=data["pilot"].T - 1.0,
        pilot_length=data["tau"],
        pilot_snr=np.repeat(snr[:, None], gains.shape[-1], -1),
        data_snr=snr,
    )
    names = what_fits(net)
    with tqdm(total=2 * len(net), unit="drop") as bar:
        results = {
            "optimal": cf.maxmin(net, progress=bar.update),
            "uniform": cf.baseline(net, progress=bar.update),
        }
    target = target or source.with_name(f"{source.stem}_results.mat")
    savemat(target, {name: for_matlab(result, names) for name, result in results.items()})
    print(f"wrote {target}")

    for name, result in results.items():
        print(f"{name} receivers: median {np.median(result.min_rate):.3f} bit/s/Hz")
        plt.ecdf(result.min_rate, label=f"{name} receivers")
    plt.xlabel("Max-min rate (bit/s/Hz)")
    plt.ylabel("Cumulative distribution")
    plt.legend()
    plt.savefig(figure)


if __name__ == "__main__":
    if len(sys.argv) not in (3, 4):
        sys.exit(__doc__)
    if sys.argv[1] == "--sample":
        write_sample(Path(sys.argv[2]))
    else:
        main(*map(Path, sys.argv[1:]))
