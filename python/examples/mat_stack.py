"""Solves a stack of drops from a MATLAB file, and plots the CDF of the max-min rate.

    python mat_stack.py gains.mat cdf.png

The file holds `beta` (APs x users x drops, linear), `pilot` (users x drops, counted from 1), `tau`
and `snr` (linear). If it does not exist, a sample is written there first.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy.io import loadmat, savemat
from tqdm import tqdm

import cellfree as cf


def write_sample(path: Path) -> None:
    net = cf.Scenario(60, 20, pilot_length=10).realize(1, range(500))
    beta, pilot = np.moveaxis(net.gains, 0, -1), net.pilots.T + 1.0
    savemat(path, {"beta": beta, "pilot": pilot, "tau": 10.0, "snr": net.data_snr})
    print(f"wrote a sample to {path}")


def main(source: Path, figure: Path) -> None:
    if not source.exists():
        write_sample(source)
    data = loadmat(source)
    net = cf.Uplink(
        np.moveaxis(np.atleast_3d(data["beta"]), -1, 0),
        pilots=data["pilot"].T - 1,
        pilot_length=data["tau"],
        pilot_snr=data["snr"],
        data_snr=data["snr"],
    )
    with tqdm(total=2 * net.shape[0], unit="drop") as bar:
        results = {
            "optimal receivers": cf.maxmin(net, progress=bar.update),
            "uniform receivers": cf.baseline(net, progress=bar.update),
        }
    for label, result in results.items():
        print(f"{label}: median {np.median(result.min_rate):.3f} bit/s/Hz")
        plt.ecdf(result.min_rate, label=label)
    plt.xlabel("Max-min rate (bit/s/Hz)")
    plt.ylabel("Cumulative distribution")
    plt.legend()
    plt.savefig(figure)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), Path(sys.argv[2]))
