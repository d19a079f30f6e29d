"""The NumPy peers of the optimal precoders: a fixed point on the dual uplink, and WMMSE.

It reads a method and the samples × M × K × N channels from the JSON file that it is given. The
noise and all caps are 1. It prints the seconds, and the least SINR or the sum rate.
"""

import json
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


@dataclass
class Channels:
    h: Array
    error: Array
    serving: Array

    def stacked(self, x: Array) -> Array:
        """Samples × antennas × K."""
        return x.swapaxes(2, 3).reshape(len(x), -1, x.shape[2])

    def powers(self, w: Array) -> Any:
        return (abs(w) ** 2).sum((0, 2, 3)) / len(w)

    def gains(self, w: Array) -> Any:
        return self.stacked(self.h).conj().mT @ self.stacked(w)

    def terms(self, w: Array) -> tuple[Array, Array]:
        """The signal, and the interference with the noise."""
        gains = self.gains(w)
        mean = np.diag(gains.mean(0))
        rest = (abs(gains - np.diag(mean)) ** 2).mean(0).sum(1)
        return abs(mean) ** 2, rest + self.powers(w) @ self.error + 1

    def filters(self, q: Array, noise: Array) -> tuple[Array, Array]:
        """The dual uplink's MMSE filters with a mean gain of 1, and their SINRs."""
        samples, _, users, antennas = self.h.shape
        scaled = self.h * np.sqrt(q)[:, None]
        whitened = scaled / (self.error @ q + noise)[:, None, None]
        v, sinr, one = np.zeros_like(self.h), np.zeros(users), np.eye(users)
        sets, which = np.unique(self.serving, axis=1, return_inverse=True)
        for i, aps in enumerate(sets.T):
            own, columns = np.flatnonzero(which.ravel() == i), self.stacked(whitened[:, aps])
            gram = self.stacked(scaled[:, aps]).conj().mT @ columns
            inverse = np.linalg.solve(one + gram, one[None, :, own])
            gain = np.einsum("skj,sjk->k", gram[:, own], inverse).real / samples
            found = columns @ inverse * np.sqrt(q[own]) / gain
            found = found.reshape(samples, -1, antennas, len(own))
            v[np.ix_(np.arange(samples), aps, own)] = found.mT
            sinr[own] = gain / inverse[:, own, np.arange(len(own))].real.mean(0)
        return v, sinr

    def regularized(self) -> Any:
        aps, users = self.error.shape
        v = self.filters(np.full(users, aps / users), np.ones(aps))[0]
        v /= np.sqrt((abs(v) ** 2).sum((0, 1, 3), keepdims=True))
        return v / np.sqrt(self.powers(v).max())


def fixed_point(link: Channels, *, is_fair: bool) -> Any:
    """On the logarithms of the dual powers, signals and prices, with Anderson acceleration."""
    (aps, users), w = link.error.shape, link.regularized()
    signal, rest = link.terms(w)
    q = np.full(users, aps / users) if is_fair else (signal / (signal + rest) + 1e-3) / rest
    z = np.r_[np.log(q), np.log(signal), np.log1p(q.sum() / aps / (link.error @ q))]
    points: list[Array] = []
    moves: list[Array] = []
    for step in range(2000):
        q, signal, excess = np.exp(z[:users]), np.exp(z[users : 2 * users]), z[2 * users :]
        cost, above = 1e-11 * q.sum() / aps, np.maximum(excess, 0)
        v, dual = link.filters(q, cost + (link.error @ q + cost) * np.expm1(above))
        w = v * np.sqrt(signal)[:, None]
        rest, used = link.terms(w)[1], np.log(link.powers(w) + 1e-300)
        fair, greedy = np.exp(np.log(dual).mean()) / dual, signal / (signal + rest) / rest / q
        change = np.maximum(fair if is_fair else greedy, 1e-100 / q)
        prices = np.maximum(above + 0.5 * used, 0) - excess
        move = np.r_[np.log(change), np.log(dual * rest / signal * change), prices]
        matters = np.r_[np.tile(np.where(change > 1, 1, np.minimum(dual, 1)), 2), np.ones(aps)]
        if abs(move * matters).max() < (1e-9 if is_fair else 1e-7):
            break
        z = z + move
        points, moves = [*points, z][-11:], [*moves, move * matters][-11:]
        if step > 8:
            mix = np.linalg.lstsq(np.diff(moves, axis=0).T, moves[-1], rcond=1e-10)[0]
            jump = mix @ np.diff(points, axis=0)
            z = z - jump / max(1, abs(jump).max())
    return w


def wmmse(link: Channels) -> Any:
    """300 steps on one sample, each with an exact block for every AP in turn."""
    w = link.regularized()
    for _ in range(300):
        gains, (signal, rest) = link.gains(w)[0], link.terms(w)
        pull, q = np.diag(gains) / rest, signal / rest / (signal + rest)
        for m, (h, served) in enumerate(zip(link.h[0], link.serving, strict=True)):
            gains -= h.conj() @ w[0, m].T
            values, vectors = np.linalg.eigh((h.T * q) @ h.conj())
            side = vectors.conj().T @ (h.T * pull - (h.T * q) @ gains) * served
            mass, values, price = (abs(side) ** 2).sum(1), values + link.error[m] @ q, 0.0
            while (power := (mass / (values + price) ** 2).sum()) > 1 + 1e-12:
                price += power * (np.sqrt(power) - 1) / (mass / (values + price) ** 3).sum()
            w[0, m] = (vectors @ (side / (values + price)[:, None])).T
            gains += h.conj() @ w[0, m].T
    return w


def main() -> None:
    case = json.loads(Path(sys.argv[1]).read_text())
    h = np.array(case["channels"]).view(complex).reshape(case["shape"])
    link = Channels(h, *(np.reshape(case[x], h.shape[1:3]) for x in ["error", "serving"]))
    is_fair, start = case["method"] == "max-min", time.perf_counter()
    w = wmmse(link) if case["method"] == "WMMSE" else fixed_point(link, is_fair=is_fair)
    seconds = time.perf_counter() - start
    sinr = np.divide(*link.terms(w / np.sqrt(max(link.powers(w).max(), 1))))
    print(json.dumps([seconds, sinr.min() if is_fair else np.log2(1 + sinr).sum()]))


if __name__ == "__main__":
    main()
