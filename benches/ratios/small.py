"""Times the calls on one small network, against the formula in plain NumPy.

It needs the package. Each ratio is the median of 21 turns, on 7 networks.
"""

import statistics
import time
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

import cellfree as cf

Array = NDArray[np.float64]
Timer = Callable[[], float]


def uniform_sinr(beta: Array, same: Array, q: Array, energy: float, snr: float) -> Array:
    """Theorem 1 under uniform receivers. `same` marks the users that share a pilot."""
    c = beta / (1 + energy * beta @ same)
    coherent = (energy * c.T @ beta) ** 2 * same
    signal = np.diag(coherent) * q
    sinr: Array = signal / (coherent @ q - signal + (energy * beta * c).T @ (beta @ q + 1 / snr))
    return sinr


def timer(work: Callable[[], object], calls: int, parts: int = 1) -> Timer:
    """The seconds of one of the parts of some work."""

    def seconds() -> float:
        start = time.perf_counter()
        for _ in range(calls):
            work()
        return (time.perf_counter() - start) / calls / parts

    return seconds


def search_timer(net: cf.Uplink) -> Timer:
    """The seconds that a search takes for each call of a score that costs next to nothing."""
    table, calls = np.random.default_rng(0).random(1 << 16).tolist(), 0

    def score(found: cf.Uplink) -> float:
        nonlocal calls
        calls += 1
        return float(table[hash(np.asarray(found.pilots).tobytes()) % len(table)])

    def seconds() -> float:
        before = calls
        return timer(lambda: cf.search(net, "pilots", score=score), 1)() / (calls - before)

    return seconds


def rows(drop: int) -> dict[str, tuple[Timer, Timer]]:
    net = cf.Scenario(16, 8, pilot_length=4).realize(9, drop)
    gains, pilots, snr = np.array(net.gains), np.asarray(net.pilots), float(net.data_snr)
    same, q = (pilots[:, None] == pilots).astype(float), np.random.default_rng(drop).random(8)
    np.testing.assert_allclose(
        cf.evaluate(net, q, "uniform").sinr, uniform_sinr(gains, same, q, 4 * snr, snr), rtol=1e-9
    )
    peer = timer(lambda: uniform_sinr(gains, same, q, 4 * snr, snr), 500)
    beams, amplitudes = cf.Beams.of(net, 2 * snr), np.full((16, 8), 0.3)
    stack = cf.Scenario(100, 40, pilot_length=20).realize(9, range(200 * drop, 200 * drop + 200))
    each = list(stack)
    return {
        "`evaluate` on 16 × 8, and NumPy": (
            timer(lambda: cf.evaluate(net, q, "uniform"), 500),
            peer,
        ),
        "the same after `replace`": (
            timer(lambda: cf.evaluate(net.replace(gains=gains), q, "uniform"), 500),
            peer,
        ),
        "the same on beams": (timer(lambda: cf.evaluate(beams, amplitudes), 500), peer),
        "a search, for each call of a score": (search_timer(net), peer),
        "`maxmin` on one network of 100 × 40, and a drop of a stack": (
            timer(lambda: [cf.maxmin(one).value for one in each], 1, 200),
            timer(lambda: cf.maxmin(stack, threads=1), 1, 200),
        ),
    }


def main() -> None:
    turns: dict[str, list[tuple[float, float]]] = {}
    for drop in range(7):
        for name, (ours, theirs) in rows(drop).items():
            turns.setdefault(name, []).extend((ours(), theirs()) for _ in range(3))
    print("\n| one small network | first | second | ratio |\n| --- | --- | --- | --- |")
    for name, pairs in turns.items():
        first, second = (1e6 * statistics.median(side) for side in zip(*pairs, strict=True))
        ratios = [ours / theirs for ours, theirs in pairs]
        worst = max(statistics.median(ratios[i : i + 3]) for i in range(0, len(ratios), 3))
        ratio = f"{statistics.median(ratios):.2f} ({worst:.2f})"
        print(f"| {name} | {first:.1f} µs | {second:.1f} µs | {ratio} |")


if __name__ == "__main__":
    main()
