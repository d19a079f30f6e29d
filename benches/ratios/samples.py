"""The NumPy peer of the moments from samples, in the faster of two batched forms.

It reads the shape, the serving mask and the place of the channels from the JSON file that it is
given. The combiners are the channels of the links that serve. It prints the seconds, and the sum
of all variances. It computes no standard errors, and does not check its input.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Real = NDArray[np.float64]
Complex = NDArray[np.complex128]


def by_gains(vectors: Complex, channels: Complex) -> tuple[Complex, Real]:
    """A small product for each sample."""
    gains = vectors.conj() @ channels.mT
    squares = np.einsum("skj,skj->kj", gains.view(float), gains.view(float))
    return gains.sum(0), squares[:, ::2] + squares[:, 1::2]


def by_outer_products(vectors: Complex, channels: Complex) -> tuple[Complex, Real]:
    """Two large products, as |vᴴh|² is the inner product of v vᴴ and h hᴴ."""
    v, h = (x.transpose(1, 2, 0).copy() for x in (vectors, channels))
    rows, columns = np.triu_indices(v.shape[1])
    left, right = (x[:, rows] * x[:, columns].conj() for x in (v, h))
    left[:, rows != columns] *= 2
    left, right, v, h = (x.reshape(len(x), -1) for x in (left, right, v, h))
    return v.conj() @ h.T, left.view(float) @ right.view(float).T


def main() -> None:
    case = json.loads(Path(sys.argv[1]).read_text())
    channels = np.fromfile(case["channels"], complex).reshape(case["shape"])
    vectors = channels * np.reshape(case["serving"], (*channels.shape[1:3], 1))
    seconds = []
    for form in (by_gains, by_outer_products):
        start, total = time.perf_counter(), 0.0
        for m in range(channels.shape[1]):
            v = vectors[:, m]
            power = np.einsum("ska,ska->k", v.view(float), v.view(float))
            sums, squares = form(v[:, power > 0], channels[:, m])
            total += (squares / len(v) - abs(sums / len(v)) ** 2).sum()
        seconds.append(time.perf_counter() - start)
    print(json.dumps([min(seconds), total]))


if __name__ == "__main__":
    main()
