"""The NumPy peers of the downlink's sum rate: the fixed point, and projected gradients.

For the network in the JSON file that is its argument, each runs until it is within 1e-6 of `value`,
or for STEPS. Prints [seconds, share of that value] for both, end to end.
"""

import json
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
STEPS = 5000
# Anderson's depth, and the plain steps before it starts.
DEPTH, PLAIN = 10, 15


class Beams:
    """Conjugate beams as M x K x K moments, in units of the noise."""

    def __init__(self, beta: Array, pilots: NDArray[np.int64], energy: float, snr: float) -> None:
        shared = pilots[:, None] == pilots
        means = beta[:, None] * shared * np.sqrt(snr / (beta @ shared + 1 / energy))[..., None]
        self.own, self.variance = np.einsum("mkk->mk", means), snr * beta
        self.leak = means * (1 - np.eye(len(pilots)))
        self.others = [np.flatnonzero(row) for row in shared & ~np.eye(len(pilots), dtype=bool)]

    def terms(self, x: Array) -> tuple[Array, Array, Array]:
        """The signals, the rest with the noise, and how each beam reaches each other user."""
        reach = np.einsum("mj,mjk->jk", x, self.leak)
        rest = (reach**2).sum(0) + (x * x).sum(1) @ self.variance + 1
        return (x * self.own).sum(0) ** 2, rest, reach

    def rate(self, x: Array) -> float:
        signal, rest, _ = self.terms(x)
        return float(np.log2(1 + signal / rest).sum())

    def start(self) -> Array:
        return np.asarray(self.own / np.linalg.norm(self.own, axis=1, keepdims=True))


def project(x: Array) -> Array:
    return np.asarray(x / np.maximum(np.linalg.norm(x, axis=1, keepdims=True), 1))


def fixed_point(beams: Beams) -> Iterator[float]:
    """Iterates on the dual uplink's powers, scales and prices, with Anderson's acceleration."""
    signal, rest, _ = beams.terms(beams.start())
    aps, users = beams.own.shape
    z = np.r_[-np.log(rest), np.log(rest**2 / signal), np.full(aps, 0.3)]
    points: list[Array] = []
    moves: list[Array] = []
    for step in range(STEPS):
        q, excess = np.exp(z[:users]), np.maximum(z[2 * users :], 0)
        root = np.sqrt(beams.variance @ q * np.exp(excess))[:, None]
        v = beams.own / root
        for k, j in enumerate(beams.others):
            leaks = beams.leak[:, k, j] * np.sqrt(q[j]) / root
            v[:, k] -= leaks @ np.linalg.solve(np.eye(len(j)) + leaks.T @ leaks, v[:, k] @ leaks)
        v /= root
        x, dual = v * q * np.exp(z[users : 2 * users] / 2), q * (v * beams.own).sum(0)
        yield beams.rate(project(x))
        signal, rest, _ = beams.terms(x)
        sinr = signal / rest
        change = np.maximum(sinr / (1 + sinr) / rest, 1e-100) / q
        prices = np.maximum(excess + 0.4 * np.log((x * x).sum(1) + 1e-300), 0) - z[2 * users :]
        move = np.r_[np.log(change), np.log(dual / sinr / change), prices]
        matters = np.r_[np.tile(np.where(change > 1, 1, np.minimum(sinr, 1)), 2), np.ones(aps)]
        z = z + move
        points, moves = [*points[-DEPTH:], z], [*moves[-DEPTH:], move * matters]
        if step > PLAIN:
            mix = np.linalg.lstsq(np.diff(moves, axis=0).T, moves[-1], rcond=1e-10)[0]
            z = z - mix @ np.diff(points, axis=0)


def projected_gradients(beams: Beams) -> Iterator[float]:
    """With Nesterov's momentum, restarts and backtracking."""
    x = last = beams.start()
    best, length, run = beams.rate(x), 1.0, 0
    for _ in range(STEPS):
        y = x + run / (run + 3) * (x - last)
        signal, rest, reach = beams.terms(y)
        q = signal / rest / (signal + rest)
        harm = np.einsum("mjk,jk->mj", beams.leak, reach * q) + y * (beams.variance @ q)[:, None]
        slope = 2 / np.log(2) * (beams.own * (y * beams.own).sum(0) / (signal + rest) - harm)
        here, length = np.log2(1 + signal / rest).sum(), 1.2 * length
        while True:
            new = project(y + length * slope)
            value, move = beams.rate(new), new - y
            if value >= here + (move * (slope - move / (2 * length))).sum() - 1e-13:
                break
            length /= 2
        x, last, run = (new, x, run + 1) if value >= best else (x, x, 0)
        best = max(best, value)
        yield best


def main() -> None:
    case = json.loads(Path(sys.argv[1]).read_text(encoding="utf-8"))
    beams = Beams(np.array(case["beta"]), np.array(case["pilots"]), case["energy"], case["snr"])
    found = []
    for method in (fixed_point, projected_gradients):
        start, share = time.perf_counter(), 0.0
        for value in method(beams):
            share = max(share, value / case["value"])
            if share > 1 - 1e-6:
                break
        found += [time.perf_counter() - start, share]
    print(json.dumps(found))


if __name__ == "__main__":
    main()
