"""The NumPy peer: the normalized fixed-point iteration, batched over pilots.

Prints [seconds, level] for the network in the JSON file that is its argument.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray


def solve(beta: NDArray[np.float64], pilots: NDArray[np.int64], length: int, snr: float) -> float:
    """The max-min SINR to a relative gap of 1e-9."""
    aps, users = beta.shape
    groups = [np.flatnonzero(pilots == pilot) for pilot in np.unique(pilots)]
    width = max(map(len, groups))
    # Short groups are filled up with a silent user.
    slots = np.full((len(groups), width), users)
    for row, group in zip(slots, groups, strict=True):
        row[: len(group)] = group
    gains = np.vstack([beta.T, np.zeros(aps)])[slots]
    weights = 1 / (1 / (length * snr) + gains.sum(axis=1))
    identity = np.eye(width)
    powers, sinr = np.ones(users), np.empty(users + 1)
    while True:
        scaled = gains * np.sqrt(np.append(powers, 0))[slots][..., None]
        weighted = scaled * (weights / (beta @ powers + 1 / snr))[:, None]
        inverse = np.linalg.inv(weighted @ scaled.transpose(0, 2, 1) + identity)
        sinr[slots] = 1 / np.einsum("tii->ti", inverse) - 1
        least = sinr[:-1].min()
        if sinr[:-1].max() / least - 1 < 1e-9:
            return float(least)
        powers /= sinr[:-1]
        powers /= powers.max()


def main() -> None:
    case = json.loads(Path(sys.argv[1]).read_text(encoding="utf-8"))
    beta, pilots = np.array(case["beta"]), np.array(case["pilot_index"])
    seconds = []
    for _ in range(9):
        start = time.perf_counter()
        level = solve(beta, pilots, case["pilot_length"], case["snr"])
        seconds.append(time.perf_counter() - start)
    print(json.dumps([float(np.median(seconds)), level]))


if __name__ == "__main__":
    main()
