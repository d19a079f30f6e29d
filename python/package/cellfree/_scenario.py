"""Recipes for random networks."""

import json
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays as arrays
from . import _core
from ._arrays import constants
from ._errors import Error
from ._network import Uplink
from ._stack import Run, run

_RULES = ["orthogonal", "random", "balanced", "greedy", "with_clusters"]


@dataclass(frozen=True, repr=False)
class Scenario:
    """A recipe for random networks. A (seed, drop) gives the same network as in the Rust crate.

    What is not set is as in the paper, or in the textbook of Demir, Björnson and Sanguinetti,
    "Foundations of User-Centric Cell-Free Massive MIMO".

    Args:
        aps: M.
        users: K.
        setting: "paper" has one antenna and orthogonal pilots. "textbook" has an urban microcell,
            four antennas, and 10 pilots that are chosen with the serving sets.
        pilots: The rule for the pilots. Default: "random" if only `pilot_length` is set on the
            paper's setting.
        pilot_length: τ.
        antennas: N.
        side: That of the wrapped square, in m. Default: 1000.
        serving_strongest: Serve each user by this many APs.
        serving_gain_share: Or by the fewest that hold this share of its gain.
        serving_all: Or by all, even under "with_clusters".
        pilot_snr: Linear. Default: 100 mW over the noise of 20 MHz.
        data_snr: The same.
    """

    aps: int
    users: int
    _: KW_ONLY
    setting: Literal["paper", "textbook"] = "paper"
    pilots: Literal["orthogonal", "random", "balanced", "greedy", "with_clusters"] | None = None
    pilot_length: int | None = None
    antennas: int | None = None
    side: float | None = None
    serving_strongest: int | None = None
    serving_gain_share: float | None = None
    serving_all: bool = False
    pilot_snr: float | None = None
    data_snr: float | None = None

    def realize(self, seed: int, drops: ArrayLike, **options: Unpack[Run]) -> Uplink:
        """The network of one drop, or the stack of a range or an array of drops."""
        record = self._record()
        links, rule = (record["aps"], record["users"]), record["pilots"]
        outputs = {"gains": links, "pilots": links[1:]}
        if record["serving"] != "all" and (record["serving"] or "with_clusters" in rule):
            outputs["serving"] = links
        found = run("realize", {}, outputs, options, **_draws(record, seed, drops))
        return Uplink(
            found["gains"],
            np.nan_to_num(found["pilots"]),
            pilot_length=record["users"] if rule == "orthogonal" else next(iter(rule.values())),
            pilot_snr=record["pilot_snr"]["common"],
            data_snr=record["data_snr"],
            antennas=record["antennas"],
            serving=found["serving"] == 1 if "serving" in found else None,
        )

    def local_scattering(
        self,
        seed: int,
        drops: ArrayLike,
        *,
        azimuth_spread: float = 15.0,
        elevation_spread: float = 15.0,
        height: float = 10.0,
        spacing: float = 0.5,
        **options: Unpack[Run],
    ) -> NDArray[np.complex128]:
        """(..., M, K, N, N) correlation matrices for the same drops as `realize`.

        Args:
            azimuth_spread: A standard deviation, in degrees.
            elevation_spread: The same.
            height: That of the APs above the users, in m.
            spacing: That of the antennas, in wavelengths.
        """
        record = self._record()
        antennas = record["antennas"]
        shape = (record["aps"], record["users"], antennas, antennas)
        arrays.check_size("correlation", shape)
        model = {
            "azimuth_spread": azimuth_spread,
            "elevation_spread": elevation_spread,
            "height": height,
            "spacing": spacing,
            "antennas": antennas,
        }
        inputs = constants(**{name: arrays.number(name, value) for name, value in model.items()})
        draws = _draws(record, seed, drops)
        return np.asarray(
            run("correlation", inputs, {"correlation": shape}, options, **draws)["correlation"]
        )

    def __repr__(self) -> str:
        values = [(field, getattr(self, field.name)) for field in fields(self)]
        given = [f"{field.name}={value!r}" for field, value in values if value is not field.default]
        return f"Scenario({', '.join(given)})"

    def _record(self) -> dict[str, Any]:
        """The crate's stored form."""
        is_textbook = arrays.choice("setting", self.setting, ["paper", "textbook"]) == "textbook"
        aps, users = arrays.count("aps", self.aps), arrays.count("users", self.users)
        arrays.check_size("gains", (aps, users))
        record: dict[str, Any] = json.loads(_core.preset(is_textbook, aps, users))

        length = self.pilot_length
        if is_textbook:
            [(usual, usual_length)] = record["pilots"].items()
            length = usual_length if length is None else length
        else:
            usual = "orthogonal" if length is None else "random"
        rule = arrays.choice("pilots", usual if self.pilots is None else self.pilots, _RULES)
        if rule == "orthogonal" and self.pilot_length in (None, users):
            record["pilots"] = rule
        elif rule == "orthogonal" or length is None:
            raise Error(f"pilot_length is {length}, which does not suit {rule} pilots")
        else:
            record["pilots"] = {rule: arrays.count("pilot_length", length)}

        rules: list[object] = ["all"] if arrays.flag("serving_all", self.serving_all) else []
        if self.serving_strongest is not None:
            rules.append({"strongest": arrays.count("serving_strongest", self.serving_strongest)})
        if self.serving_gain_share is not None:
            rules.append({"gain_share": _finite("serving_gain_share", self.serving_gain_share)})
        if len(rules) > 1:
            raise Error(f"the serving sets have {len(rules)} rules, but they take one")
        record["serving"] = rules[0] if rules else None

        if self.antennas is not None:
            record["antennas"] = arrays.count("antennas", self.antennas)
        if self.side is not None:
            record["area"] = {"side_m": _finite("side", self.side), "wrapped": True}
        if self.pilot_snr is not None:
            record["pilot_snr"] = {"common": _finite("pilot_snr", self.pilot_snr)}
        if self.data_snr is not None:
            record["data_snr"] = _finite("data_snr", self.data_snr)
        return record


def _finite(name: str, given: float) -> float:
    value = np.asarray(arrays.number(name, given))
    arrays.refuse(name, value, ~np.isfinite(value), "it must be finite")
    return float(value)


def _draws(record: dict[str, Any], seed: int, drops: ArrayLike) -> dict[str, Any]:
    return {
        "variant": json.dumps(record),
        "seed": arrays.label("seed", seed),
        "drops": arrays.labels("drops", drops),
    }
