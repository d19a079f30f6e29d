"""The precoders of a downlink, and what any amplitudes give on them."""

from __future__ import annotations

from typing import Any, ClassVar, Literal, Unpack, get_args

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays as arrays
from . import _core, _energy
from . import _shapes as shapes
from ._arrays import Array, Shape
from ._combining import Sampler, places, read_correlation
from ._energy import Consumption
from ._errors import CapWarning, Error, PhaseWarning, public, warn
from ._held import Held
from ._network import Uplink, checked
from ._results import DownlinkDesign
from ._shapes import Argument
from ._stack import Call, Field, Run
from ._uplink import room_of

Precoder = Literal[
    "conjugate",
    "local_maximum_ratio",
    "local_mmse",
    "local_partial_mmse",
    "central_mmse",
    "central_partial_mmse",
]


@public
class Beams(Held):
    """Precoders of unit mean power, with the SNR and the APs' caps, for one drop or a stack.

    They come from `Beams.of` an uplink, or from your own moments by `Beams.local` and
    `Beams.central`. `optimize_downlink` finds their amplitudes: M × K, or 1 × K for central beams.
    """

    _AXES: ClassVar = {
        "mean": 3,
        "variance": 3,
        "signal": 1,
        "interference": 2,
        "shares": 2,
        "snr": 0,
        "max_power": 1,
        "priorities": 1,
        "correlation": 4,
        "combiner_powers": 1,
        "drops": 0,
    }

    aps: int
    users: int
    snr: Array
    max_power: Array
    precoder: str
    """One of `Beams.of`, or "local" or "central" for your own."""
    turn: bool | None = None
    """As given to `Beams.local`."""

    def __init__(self) -> None:
        raise TypeError("Beams come from Beams.of, Beams.local or Beams.central")

    @staticmethod
    def of(
        net: Uplink,
        snr: ArrayLike,
        precoder: Precoder = "conjugate",
        *,
        max_power: ArrayLike = 1.0,
        correlation: ArrayLike | None = None,
        combiner_powers: ArrayLike | None = None,
        samples: int = 1000,
        seed: int = 0,
        drops: ArrayLike | None = None,
    ) -> Beams:
        """Conjugate beams, or one of the uplink's combiners as a precoder.

        MMSE beams are sampled in each call, always alike. An optimum is fitted to its samples: for
        rates without that bias, `evaluate` its amplitudes on the beams of another seed.

        Args:
            snr: (...) an AP's power of 1 over a user's noise, linear.
            max_power: (..., M) caps on the powers of the APs, in units of `snr`.
            correlation: As in `cellfree.local`, like `samples`, `seed` and `drops`.
            combiner_powers: (..., K) the uplink powers that MMSE is made for. Default: the caps.
        """
        arrays.choice("precoder", precoder, get_args(Precoder))
        arguments = _link(checked(net).shape, net.aps, snr, max_power)
        if correlation is not None:
            if precoder == "conjugate":
                raise Error('conjugate beams take no correlation: use "local_maximum_ratio"')
            arguments["correlation"] = read_correlation(net, correlation)
        if combiner_powers is not None:
            arguments["combiner_powers"] = shapes.vectors(
                "combiner_powers", combiner_powers, net.shape, net.users, "users"
            )
        if drops is not None:
            arguments["drops"] = shapes.drop_indices(drops)
        beams = object.__new__(Beams)
        sampling = {"samples": arrays.count("samples", samples), "seed": arrays.label("seed", seed)}
        beams._hold(
            arguments, net, aps=net.aps, users=net.users, precoder=precoder, net=net, **sampling
        )
        if drops is None and precoder.endswith("mmse"):
            vars(beams)["drops"] = arrays.adopt(places(beams.shape, net, is_sampled=True))
        return beams

    @staticmethod
    def local(
        mean: ArrayLike,
        variance: ArrayLike,
        *,
        snr: ArrayLike,
        max_power: ArrayLike = 1.0,
        priorities: ArrayLike = 1.0,
        turn: bool | None = None,
    ) -> Beams:
        """Your own local beams. With g = h_mkᴴ w_mj, the gain of AP m's beam for j at user k:

        Args:
            mean: (..., M, K, K) E g at [m, j, k], real or complex. An own mean of 0 is not served.
            variance: (..., M, K, K) Var g. It may be 0, for channels that are known.
            snr: As in `of`, like `max_power`.
            priorities: (..., K) weights w.
            turn: By default, each beam is turned so that its own mean is positive, with a
                `PhaseWarning` where that is more than sampling noise. True does so with no warning,
                and `rotations` has the factors. False scores amplitudes on the beams as given.
                Those can be optimized only if each user's own means are in phase, or opposite.
        """
        arguments = shapes.local_moments(mean, variance)
        aps, users = arguments["mean"].array.shape[-3:-1]
        beams = _own(
            "local", arguments, arguments["mean"].stack, (aps, users), snr, max_power, priorities
        )
        own = np.diagonal(arguments["mean"].array, axis1=-2, axis2=-1)
        if turn is not None:
            vars(beams)["turn"] = arrays.flag("turn", turn)
        elif np.angle(arrays.compact(own)).any():
            _rotations(beams, {"errors": "mark"}, PhaseWarning)
        return beams

    @staticmethod
    def central(
        signal: ArrayLike,
        interference: ArrayLike,
        shares: ArrayLike,
        *,
        snr: ArrayLike,
        max_power: ArrayLike = 1.0,
        priorities: ArrayLike = 1.0,
    ) -> Beams:
        """Your own central beams. The other arguments are as in `local`.

        Args:
            signal: (..., K) the squared mean of each beam at its own user.
            interference: (..., K, K) that of beam j at user k, at [j, k]; the variance for j = k.
            shares: (..., M, K) of each beam's power, that each AP supplies. Columns add up to 1.
        """
        first = shapes.leading("shares", shares, "APs, users")
        stack, (aps, users) = first.stack, first.array.shape[-2:]
        arguments = {
            "signal": shapes.vectors("signal", signal, stack, users, "users"),
            "interference": shapes.blocks(
                "interference", interference, stack, (users, users), "beams × users"
            ),
            "shares": first,
        }
        return _own("central", arguments, stack, (aps, users), snr, max_power, priorities)

    @property
    def rotations(self) -> Array:
        """(..., M, K) the factors of modulus 1 by which your own local beams were turned.

        Amplitudes are for the turned beams, so on yours an AP sends `amplitudes * rotations`. They
        are 1 for all other beams, and with turn=False. Central beams have one row.
        """
        if self.precoder == "local":
            return _rotations(self, {}, None)
        return np.ones(self.shape + _amplitudes(self), np.complex128)

    def evaluate(
        self,
        amplitudes: ArrayLike,
        *,
        within_caps: bool = False,
        consumption: Consumption | None = None,
        **options: Unpack[Run],
    ) -> DownlinkDesign:
        """The rates of your own amplitudes, with standard errors if the beams are sampled.

        Args:
            amplitudes: (..., M, K), or (..., 1, K) or (K,) for central beams.
            within_caps: First scale down what is above a cap. Otherwise that gives a `CapWarning`.
        """
        return score(self, "amplitudes", amplitudes, within_caps, consumption, options)

    def equal_powers(
        self, *, consumption: Consumption | None = None, **options: Unpack[Run]
    ) -> DownlinkDesign:
        """Each AP shares its cap equally among the users that it serves."""
        return score(self, "equal", 0.0, False, consumption, options)

    def fractional_powers(
        self, exponent: float, *, consumption: Consumption | None = None, **options: Unpack[Run]
    ) -> DownlinkDesign:
        """The textbook's rule: powers that go as the gain to an exponent, from −1 to 1.

        0.5 is usual for local beams, and −0.5 for central ones.
        """
        return score(self, "fractional", exponent, False, consumption, options)

    def __repr__(self) -> str:
        return self._describe(f"{self.precoder}, M = {self.aps}, K = {self.users}")


def _link(stack: Shape, aps: int, snr: ArrayLike, max_power: ArrayLike) -> dict[str, Argument]:
    return {
        "snr": shapes.scalars("snr", snr, stack),
        "max_power": shapes.vectors("max_power", max_power, stack, aps, "APs"),
    }


def _own(
    precoder: str,
    arguments: dict[str, Argument],
    stack: Shape,
    size: Shape,
    snr: ArrayLike,
    max_power: ArrayLike,
    priorities: ArrayLike,
) -> Beams:
    beams, (aps, users) = object.__new__(Beams), size
    arguments |= _link(stack, aps, snr, max_power)
    arguments["priorities"] = shapes.vectors("priorities", priorities, stack, users, "users")
    beams._hold(arguments, aps=aps, users=users, precoder=precoder)
    return beams


def native(beams: Beams) -> tuple[tuple[object, Array, Array], int]:
    """The native module's source, SNR and caps; and the numbers that a drop takes."""
    held, links = vars(beams), beams.aps * beams.users
    # The fallback's matrices are square in the users, twice, and the APs near their caps.
    room = 4 * min(2 * beams.users + min(beams.aps, 4 * beams.users + 48), 4000) ** 2
    source: object = beams
    if "net" not in held:
        room += 8 * (links * (beams.users + 8) if "mean" in held else links)
    elif beams.precoder == "conjugate":
        source, room = held["net"], room + room_of(held["net"])
    else:
        place, _, combiner = beams.precoder.partition("_")
        draws = held["seed"], held.get("drops", np.zeros((), np.uint64))
        sampler = Sampler(
            held["net"],
            combiner,
            held.get("correlation"),
            held["samples"],
            draws,
            held.get("combiner_powers"),
        )
        source, room = (sampler, place == "central"), room + 3 * sampler.room
    return (source, beams.snr, beams.max_power), room


def _rotations(beams: Beams, options: Run, warning: type[Warning] | None) -> Array:
    call, (source, room) = Call(beams, options), native(beams)
    call.warning, fields = warning, {"rotations": Field(_amplitudes(beams), np.complex128)}
    return np.asarray(call.run(_core.rotations, fields, room, source)["rotations"])


def read_design(
    call: Call, beams: Beams, consumption: Consumption | None, **more: Argument | None
) -> tuple[dict[str, Field], dict[str, Array], Any]:
    """The fields of a design on these beams, the arguments, and the native consumption."""
    by_user = Field((beams.users,))
    fields = {"sinr": by_user, "rates": by_user, "ap_powers": Field((beams.aps,))}
    fields["amplitudes"] = Field(_amplitudes(beams), by_user=True)
    fields |= {"rate_errors": by_user} if beams.precoder.endswith("mmse") else {}
    if consumption is None:
        return fields, call.read(**more), None
    amplifiers, watts = _energy.read(consumption, beams.shape, beams.aps)
    given = call.read(**more, amplifier_efficiency=amplifiers)
    return fields | {"bits_per_joule": Field(())}, given, watts | given


def _amplitudes(beams: Beams) -> Shape:
    return 1 if beams.precoder.startswith("central") else beams.aps, beams.users


def score(
    beams: Beams,
    form: str,
    values: ArrayLike,
    within_caps: bool,
    consumption: Consumption | None,
    options: Run,
) -> DownlinkDesign:
    """Scores "amplitudes" or "eta", or one of the rules, whose exponent `values` then is."""
    call, design, exponent = Call(beams, options), None, 0.0
    if form in ("amplitudes", "eta"):
        is_central = beams.precoder.startswith("central")
        axes = "one row for central beams × users" if is_central else "APs × users"
        if is_central and arrays.numbers(form, values).ndim == 1:
            row = shapes.vectors(form, values, beams.shape, beams.users, "users")
            design = row._replace(array=row.array[None], axes=2)
        else:
            design = shapes.blocks(form, values, beams.shape, _amplitudes(beams), axes)
    else:
        exponent = arrays.number("exponent", values)
    fields, given, watts = read_design(call, beams, consumption, **{form: design})
    fields["is_feasible"] = Field((), np.bool_, False)
    source, room = native(beams)
    rule = {form: given.get(form, exponent)}
    found = call.run(
        _core.evaluate_downlink,
        fields,
        room,
        source,
        rule,
        arrays.flag("within_caps", within_caps),
        watts,
    )
    above = ~(found["is_feasible"] | found["failed"])
    if above.any():
        where = f" in {above.sum()} of {above.size} drops" if above.ndim else ""
        warn(
            f"{form} puts APs above their max_power{where}, so the rates may be above the "
            "optimum: for a fair score, pass within_caps=True",
            CapWarning,
        )
    return DownlinkDesign(**found)
