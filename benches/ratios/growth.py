"""How the time and the peak memory of every native call grow with ten times the APs and users.

It needs the Python package, and Linux for the memory. Words on the command line pick the cases.
Only the native calls are timed, on one thread, and each case runs in a process of its own. The
sizes are 30 × 12 and 300 × 120, or a third of those for the exact form of own samples.
"""

import math
import multiprocessing
import re
import sys
import time
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

import cellfree as cf
from cellfree import _core

SNR, SAMPLES = 3e11, 64
OBJECTIVES = ["max_min", "least_power", "product", "sum_rate", "proportional_fair", "efficiency"]
LOCAL = ["maximum_ratio", "zero_forcing", "protective_zero_forcing", "partial_mmse", "mmse"]
Work = Callable[[], object]


class Inputs:
    """One drop of the paper's setting with τ = K / 2, and one of the textbook's."""

    def __init__(self, aps: int, users: int) -> None:
        side = 100 * math.sqrt(aps)
        self.paper = cf.Scenario(aps, users, side=side, pilot_length=users // 2)
        self.textbook = cf.Scenario(aps, users, side=side, setting="textbook", correlation="none")
        self.net, self.clusters = self.paper.realize(38, 0), self.textbook.realize(38, 0)

    @cached_property
    def h(self) -> Any:
        return cf.Channels.of(self.clusters, SNR, samples=16).channels

    def samples(self, **options: Any) -> cf.Statistics:
        served = self.h * np.asarray(self.clusters.serving)[..., None]
        return cf.Statistics.from_samples(self.h, served, data_snr=SNR, **options)

    def model(self, name: str) -> Any:
        makers: dict[str, Work] = {
            "uplink": lambda: self.net,
            "clusters": lambda: self.clusters,
            "problem": lambda: cf.Problem.of(self.net),
            "statistics": lambda: cf.Statistics.of(self.clusters, "local_mmse", samples=SAMPLES),
            "dependent APs": lambda: self.samples(),
            "conjugate beams": lambda: cf.Beams.of(self.net, SNR),
            "local beams": lambda: cf.Beams.of(self.clusters, SNR, "local_mmse", samples=SAMPLES),
            "central beams": lambda: cf.Beams.of(self.clusters, SNR, "central_mmse", samples=16),
            "channels": lambda: cf.Channels.of(self.clusters, SNR, samples=1),
        }
        model: Any = makers[name]()
        # This makes the samples, which are then kept.
        cf.optimize(model)
        return model

    def optimize(self, name: str, objective: Any, has_floors: bool, **options: Any) -> Work:
        model = self.model(name)
        if has_floors:
            floors = 0.7 * cf.optimize(model, **options).sinr
            options["targets" if objective == "least_power" else "floors"] = floors
        options |= {"fixed_power": model.users} if objective == "efficiency" else {}
        return partial(cf.optimize, model, objective, **options)

    def fading(self, kind: Any) -> dict[str, Any]:
        if kind == "correlated":
            return {"correlation": self.textbook.local_scattering(38, 0)}
        return {"line_of_sight": self.textbook.line_of_sight(38, 0, phase=kind)} if kind else {}


def cases(x: Inputs) -> Iterator[tuple[str, int, Callable[[], Work]]]:
    """Each has a name, the power of 10 by which its job grows, and what prepares its work."""
    net, clusters = x.net, x.clusters

    def plain(name: str, power: int, call: Any, *given: Any, **options: Any) -> Any:
        return name, power, lambda: partial(call, *given, **options)

    def method(model: str, name: str, power: int, *given: Any) -> Any:
        return f"{model}, {name}", power, lambda: partial(getattr(x.model(model), name), *given)

    for name in ["maxmin", "baseline", "estimate_variances", "gain_share"]:
        yield plain(name, 2, getattr(cf, name), net)
    for name, given in [("fractional_powers", -0.5), ("strongest_aps", 5)]:
        yield plain(name, 2, getattr(cf, name), net, given)
    for rule in ["optimal", "uniform", "nearly_optimal"]:
        yield plain(f"evaluate, {rule}", 2, cf.evaluate, clusters, 1, rule)
    yield plain("net_rates", 1, cf.net_rates, net, 1, 1000)
    yield plain("pilots_and_clusters", 2, cf.pilots_and_clusters, net, 10)
    yield plain("greedy_pilots", 3, cf.greedy_pilots, net)
    yield plain("the search of the pilots", 2, lambda x, **run: cf.search(x, "pilots", **run), net)
    yield plain("Problem.of", 3, cf.Problem.of, net)
    yield plain("realize", 2, x.paper.realize, 38, 0)
    yield plain("realize, correlated shadowing", 3, x.textbook.realize, 38, 0)
    for name, power in [("layout", 1), ("local_scattering", 2), ("line_of_sight", 2)]:
        yield plain(name, power, getattr(x.textbook, name), 38, 0)
    yield method("problem", "evaluate", 2, 1)

    def sampled(call: Any, combiner: str, kind: str, *given: Any) -> Work:
        samples = {"samples": SAMPLES} if "mmse" in combiner else {}
        return partial(call, clusters, *given, combiner, **samples, **x.fading(kind))

    for kind in ["", "correlated", "fixed", "tracked", "unknown"]:
        for combiner in LOCAL if not kind else ["maximum_ratio", "mmse"]:
            yield f"local, {combiner} {kind}", 2, partial(sampled, cf.local, combiner, kind)
    for combiner in ["mmse", "partial_mmse"]:
        yield f"central, {combiner}", 3, partial(sampled, cf.central, combiner, "")
    for name, power in [("evaluate_local", 2), ("evaluate_central", 3)]:
        yield name, power, partial(sampled, getattr(cf, name), "mmse", "", 1)
    for options in [{}, {"independent": True}, {"central": True}]:
        power = 3 if options else 4
        yield plain(f"from_samples {options}", power, x.samples, **options)
    for name, power in [("problem", 2), ("to_dict", 3)]:
        yield method("statistics", name, power)
    yield method("statistics", "evaluate", 2, 1)
    yield method("local beams", "to_dict", 3)
    yield method("conjugate beams", "equal_powers", 2)
    yield method("local beams", "fractional_powers", 2, 0.5)
    yield "Beams.rotations", 3, lambda: partial(rotations, turned(x.model("local beams")))
    hardware = cf.Hardware(adc_bits=3, combined_bits=3)
    yield plain("local, hardware", 3, cf.local, net, "maximum_ratio", hardware=hardware)
    yield plain("fronthaul_load", 2, cf.fronthaul_load, net, hardware, 1000, 1e-3)
    yield plain("uniform_quantizer", 1, cf.uniform_quantizer, np.full(net.aps, 3))
    yield plain("jakes", 1, cf.jakes, np.ones(net.users), 2e9, 1e-3)
    yield plain("snr_from_power", 1, cf.snr_from_power, np.ones(net.users), 2e7, 9)
    yield plain("Channels.of", 2, cf.Channels.of, clusters, SNR, samples=16)
    yield method("channels", "maximum_ratio", 3)
    yield method("channels", "regularized_zero_forcing", 3)

    models = {"uplink": 2, "clusters": 2, "problem": 3, "statistics": 2, "dependent APs": 4}
    models |= {"conjugate beams": 2, "local beams": 2, "central beams": 2, "channels": 3}
    for model, power in models.items():
        for objective in OBJECTIVES:
            for has_floors in {objective == "least_power", True}:
                name = f"optimize {model}, {objective}{', floors' * has_floors}"
                yield name, power, partial(x.optimize, model, objective, has_floors)
    fixed = partial(x.optimize, "uplink", "sum_rate", True, receivers="uniform")
    yield "optimize uplink, uniform receivers", 2, fixed
    classic = partial(x.optimize, "conjugate beams", "max_min", False, non_negative=True)
    yield "optimize conjugate beams, non-negative", 2, classic

    yield plain("search links", 2, cf.search, net, "links", users_per_ap=2)
    yield plain("search aps", 2, cf.search, net, "aps", active_aps=net.aps // 2)
    yield plain("search pilots", 2, cf.search, net, "pilots", objective="sum_rate")
    yield plain("search, full powers", 2, cf.search, net, "links", users_per_ap=2, powers="full")
    yield plain("search, downlink", 2, cf.search, net, "links", users_per_ap=2, downlink_snr=SNR)
    yield plain(
        "search, own score", 2, cf.search, net, "aps", budget=50, score=lambda x: x.gains.size
    )


def turned(beams: cf.Beams) -> dict[str, Any]:
    arrays = beams.to_dict()
    return arrays | {"mean": 1j * arrays["mean"], "turn": True}


def rotations(arrays: dict[str, Any]) -> object:
    return cf.Beams.local(**arrays).rotations


def kilobytes(name: str) -> int:
    return int(re.findall(rf"{name}:\s*(\d+)", Path("/proc/self/status").read_text())[0])


def measure(size: tuple[int, int], place: int) -> tuple[float, int, set[str]]:
    """The least seconds of a few runs, the most memory, and the native calls."""
    work, native, spent = (
        list(cases(Inputs(*size)))[place][2](),
        _core.run,
        list[tuple[str, float]](),
    )

    def timed(call: str, values: Any, stack: Any, _: Any, *rest: Any) -> Any:
        start, results = time.perf_counter(), native(call, values, stack, 1, *rest)
        spent.append((call, time.perf_counter() - start))
        return results

    vars(_core)["run"] = timed
    Path("/proc/self/clear_refs").write_text("5")
    before, times = kilobytes("VmRSS"), list[float]()
    while len(times) < 5 and sum(times) < 0.2:
        spent.clear()
        work()
        times.append(sum(seconds for _, seconds in spent))
    return min(times), kilobytes("VmHWM") - before, {call for call, _ in spent}


def main() -> None:
    print("\n| call | the job grows | time | its growth | memory | its growth |")
    print("|" + " --- |" * 6)
    left = {call for call, _ in _core.calls()}
    with multiprocessing.get_context("fork").Pool(1, maxtasksperchild=1) as pool:
        for place, (name, power, _) in enumerate(cases(Inputs(30, 12))):
            if any(word in name for word in sys.argv[1:] or [""]):
                # The exact form of samples would be past its limit at the full size.
                m, k = (10, 4) if "dependent APs" in name or name.endswith("{}") else (30, 12)
                small, large = (pool.apply(measure, ((x * m, x * k), place)) for x in (1, 10))
                left -= large[2]
                time_growth, growth = large[0] / small[0], large[1] / max(small[1], 4)
                print(
                    f"| {name} | {10**power} | {large[0] * 1e3:.3g} ms | {time_growth:.0f} "
                    f"| {large[1] / 1e3:.1f} MB | {growth:.0f} |",
                    flush=True,
                )
    assert sys.argv[1:] or not left, f"no case runs {left}"


if __name__ == "__main__":
    main()
