"""The NumPy peer of the uplink's max-min from samples of APs that may depend on each other.

It reads the shape, the SNR and the places of the channels and the combiners from the JSON file
that it is given. All APs serve. It prints the seconds, and the optimal SINR. It computes no
standard errors, and does not check its input.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Complex = NDArray[np.complex128]


def max_min(channels: Complex, vectors: Complex, snr: float) -> float:
    """It alternates between the best weights and the best powers, until the SINRs are equal."""
    samples, aps, users, _ = channels.shape
    mean = np.zeros((users, aps), complex)
    second = np.zeros((users, users, aps, aps), complex)
    for k in range(users):
        gains = (channels @ vectors[:, :, k, :, None].conj())[..., 0].transpose(2, 1, 0).copy()
        mean[k], second[k] = gains[k].mean(1), gains @ gains.conj().mT / samples
    noise, powers = (abs(vectors) ** 2).sum(3).mean(0).T / snr, np.ones(users)
    for _ in range(50):
        total = np.einsum("j,kjab->kab", powers, second) + noise[..., None] * np.eye(aps)
        weights = np.linalg.solve(total, mean[..., None])[..., 0]
        signal = abs((weights.conj() * mean).sum(1)) ** 2
        passed = (second @ weights[:, None, :, None])[..., 0]
        received = np.einsum("ka,kja->kj", weights.conj(), passed).real
        coupling = received / signal[:, None] - np.eye(users)
        floor = (abs(weights) ** 2 * noise).sum(1) / signal
        sinr = powers / (coupling @ powers + floor)
        if sinr.max() < sinr.min() * (1 + 1e-9):
            return float(sinr.min())
        for _ in range(300):
            powers = coupling @ powers + floor
            powers /= powers.max()
    raise RuntimeError("the SINRs did not meet")


def main() -> None:
    case = json.loads(Path(sys.argv[1]).read_text())
    channels, vectors = (np.fromfile(x, complex).reshape(case["shape"]) for x in case["arrays"])
    start = time.perf_counter()
    level = max_min(channels, vectors, case["snr"])
    print(json.dumps([time.perf_counter() - start, level]))


if __name__ == "__main__":
    main()
