"""The precoders of a downlink, and what any amplitudes give on them."""

from __future__ import annotations

from typing import Any, ClassVar, Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays as arrays
from . import _energy
from . import _forms as forms
from . import _shapes as shapes
from ._arrays import Array, Shape
from ._energy import Consumption
from ._errors import Error, public
from ._network import Uplink, checked
from ._results import DownlinkDesign, Optimum
from ._sampled import Sampled, reduced
from ._sampler import Precoder, Sampling, split
from ._shapes import Argument
from ._stack import Run, run


@public
class Beams(Sampled):
    """Precoders of unit mean power, with the SNR and the APs' caps, for one drop or a stack.

    They come from `Beams.of` an uplink, or from your own moments by `Beams.local` and
    `Beams.central`. `optimize` finds their amplitudes: M × K, or 1 × K for central beams.
    """

    _AXES: ClassVar = {
        "mean": 3,
        "variance": 3,
        "own_mean": 2,
        "second_moments": 4,
        "serving": 2,
        "scaling": 2,
        "signal": 1,
        "interference": 2,
        "shares": 2,
        "snr": 0,
        "max_power": 1,
        "priorities": 1,
        "active": 1,
    } | Sampled._AXES
    _SETTINGS = ("turn", "gains_from_moments", *Sampled._SETTINGS)

    aps: int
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
        combiner_powers: ArrayLike | None = None,
        check_units: bool = True,
        **options: Unpack[Sampling],
    ) -> Beams:
        """Conjugate beams, or one of the uplink's combiners as a precoder.

        MMSE beams are sampled once, and kept, as in `Statistics.of`. An optimum is fitted to its
        samples: for the rates that it delivers, `evaluate` it on the beams of another seed.

        Args:
            snr: (...) an AP's power of 1 over a user's noise, linear.
            precoder: "conjugate", or a combiner of `Statistics.of`, such as "local_mmse".
            max_power: (..., M) caps on the powers of the APs, in units of `snr`. At 0, it sleeps.
            combiner_powers: (..., K) the uplink powers that MMSE is made for. Default: the caps.
            check_units: As in `Uplink`.
            options: correlation, line_of_sight, hardware, null_share, nulled, samples, seed and
                drops, as in `Sampling`.
        """
        running, given = split(options)
        given |= {"precoder": precoder, "combiner_powers": combiner_powers}
        beams = object.__new__(Beams)
        link = link_of(checked(net).shape, net.aps, snr, max_power)
        beams._sample("beams_rotations", net, link, check_units, **given)
        if running:
            beams.errors.extend(beams.equal_powers(**running).errors)
        return beams

    @staticmethod
    def local(
        mean: ArrayLike,
        variance: ArrayLike,
        *,
        snr: ArrayLike,
        max_power: ArrayLike = 1.0,
        priorities: ArrayLike = 1.0,
        active: ArrayLike | None = None,
        turn: bool | None = None,
        aps: int | None = None,
        check_units: bool = True,
    ) -> Beams:
        """Your own local beams. With g = h_mkᴴ w_mj, the gain of AP m's beam for j at user k:

        Args:
            mean: (..., M, K, K) E g at [m, j, k], real or complex. An own mean of 0 is not served.
            variance: (..., M, K, K) Var g. It may be 0, for channels that are known.
            snr: As in `of`, like `max_power`.
            priorities: (..., K) weights w.
            active: (..., K) as in `Uplink`.
            turn: By default, amplitudes are scored on the beams as given. `optimize` needs each
                user's own means in phase: it turns away phases that the noise of 100 samples
                explains, and refuses any others. True turns each beam so that its own mean is
                positive, for scoring too, and `rotations` has the factors. False never turns them.
            aps: M, for moments whose shape has two readings.
            check_units: As in `Uplink`.
        """
        arguments = forms.local_moments(mean, variance, aps)
        beams = _own("local", arguments, snr, max_power, priorities, active, check_units)
        vars(beams)["turn"] = None if turn is None else arrays.flag("turn", turn)
        return beams

    @staticmethod
    def from_samples(
        channels: ArrayLike,
        precoders: ArrayLike,
        *,
        snr: ArrayLike,
        central: bool = False,
        independent: bool = False,
        normalize: Literal["mean", "each"] = "mean",
        turn: bool | None = None,
        max_power: ArrayLike = 1.0,
        priorities: ArrayLike = 1.0,
        active: ArrayLike | None = None,
        check_units: bool = True,
        **options: Unpack[Run],
    ) -> Beams:
        """Beams from your own samples, as in `Statistics.from_samples`. User k receives h_kᴴ w.

        Args:
            channels: (..., samples, M, K, N).
            precoders: The same, in any scale.
            snr: As in `local`, like `turn` and the rest.
            central: Whether a precoder spans all APs, and so has one amplitude.
            independent: As in `Statistics.from_samples`.
            normalize: Scale each precoder to a "mean" power of 1, or to 1 in "each" sample.
        """
        given = {"precoders": precoders, "central": central, "normalize": normalize}
        arguments, held, errors = reduced(
            channels, active, options, independent=independent, check_units=check_units, **given
        )
        stack, beams = next(iter(arguments.values())).stack, object.__new__(Beams)
        arguments |= link_of(stack, held["aps"], snr, max_power)
        arguments |= shapes.of_users(stack, held["users"], active, priorities=priorities)
        beams._hold(arguments, precoder="central" if held.pop("central") else "local", **held)
        beams.errors.extend(errors if beams.shape == stack else [])
        vars(beams)["turn"] = None if turn is None else arrays.flag("turn", turn)
        return beams

    @staticmethod
    def from_second_moments(
        mean: ArrayLike,
        second_moments: ArrayLike,
        *,
        snr: ArrayLike,
        serving: ArrayLike | None = None,
        scaling: ArrayLike | None = None,
        max_power: ArrayLike = 1.0,
        priorities: ArrayLike = 1.0,
        active: ArrayLike | None = None,
        check_units: bool = True,
    ) -> Beams:
        """Your own local beams in the textbook's form. `local` solves faster, if you have its form.

        With g[m, k, i] = h_mkᴴ w_mi, the gain of AP m's beam for user i at user k:

        Args:
            mean: (..., M, K) E g[m, k, k], real and not negative.
            second_moments: (..., M, M, K, K) E g[m, k, i] g[l, k, i]* at [m, l, k, i].
            serving: (..., M, K) mask of the beams that exist. A user's entries may then also be
                packed, with those of its APs first and zeros after them.
            scaling: (..., M, K) the mean power E ‖w_mk‖² of beams that are not yet scaled to 1.
            snr: As in `local`, like the rest.
        """
        axes = "APs × APs × users × beams"
        arguments = forms.second_moments(mean, second_moments, axes, np.float64)
        stack, links = arguments["own_mean"].stack, arguments["own_mean"].array.shape[-2:]
        for name, given, dtype in [
            ("serving", serving, np.bool_),
            ("scaling", scaling, np.float64),
        ]:
            if given is not None:
                arguments[name] = shapes.blocks(name, given, stack, links, "APs × users", dtype)
        return _own("local", arguments, snr, max_power, priorities, active, check_units)

    @staticmethod
    def central(
        signal: ArrayLike,
        interference: ArrayLike,
        shares: ArrayLike,
        *,
        snr: ArrayLike,
        max_power: ArrayLike = 1.0,
        priorities: ArrayLike = 1.0,
        active: ArrayLike | None = None,
        check_units: bool = True,
    ) -> Beams:
        """Your own central beams. The other arguments are as in `local`.

        Args:
            signal: (..., K) the squared mean of each beam at its own user.
            interference: (..., K, K) that of beam j at user k, at [j, k]; the variance for j = k.
            shares: (..., M, K) of each beam's power, that each AP supplies. Columns add up to 1.
        """
        first = shapes.leading("shares", shares, "APs, users")
        stack, users = first.stack, first.array.shape[-1]
        arguments = {
            "shares": first,
            "signal": shapes.vectors("signal", signal, stack, users, "users"),
            "interference": shapes.blocks(
                "interference", interference, stack, (users, users), "beams × users"
            ),
        }
        return _own("central", arguments, snr, max_power, priorities, active, check_units)

    @property
    def rotations(self) -> Array:
        """(..., M, K) the factors of modulus 1 by which your own local beams were turned.

        Amplitudes are for the turned beams, so on yours an AP sends `amplitudes * rotations`. They
        are 1 without turn=True. Central beams have one row.
        """
        if self.precoder != "local" or not self.turn:
            return np.ones((*self.shape, self._rows, self.users), np.complex128)
        return np.asarray(run("beams_rotations", self, {})["rotations"])

    def evaluate(
        self,
        amplitudes: Optimum | ArrayLike | None = None,
        *,
        eta: ArrayLike | Literal["equal"] | None = None,
        within_caps: bool = False,
        allow_unserved: bool = False,
        consumption: Consumption | None = None,
        **options: Unpack[Run],
    ) -> DownlinkDesign:
        """The rates of an optimum or of your own design, with standard errors for sampled beams.

        Args:
            amplitudes: An `Optimum`, or (..., M, K) amplitudes. The squares of a row add up to the
                AP's power. Those of central beams are (..., 1, K) or (K,).
            eta: For conjugate beams, in their place: the literature's (..., M, K) η, which is
                amplitude² / (N γ). "equal" is one η for each AP at its cap: the scheme without
                power control of Ngo et al.
            within_caps: First scale down what is above a cap. Otherwise that gives a `CapWarning`.
            allow_unserved: For conjugate beams: give a user that no waking AP serves a rate of 0,
                in place of an error.
        """
        if (amplitudes is None) == (eta is None):
            raise Error("either amplitudes or eta is required, and not both")
        design: dict[str, Any] = {"amplitudes": amplitudes, "eta": eta}
        if isinstance(amplitudes, Optimum):
            design = {"amplitudes": amplitudes._part("amplitudes", 2, "Beams")}
        elif isinstance(eta, str):
            design = {"rule": arrays.choice("eta", eta, ["equal"]) + "_eta"}
        design |= {"within_caps": within_caps, "allow_unserved": allow_unserved}
        return _score(self, consumption, options, **design)

    def equal_powers(
        self, *, consumption: Consumption | None = None, **options: Unpack[Run]
    ) -> DownlinkDesign:
        """Each AP shares its cap equally among the users that it serves."""
        return _score(self, consumption, options, rule="equal_powers")

    def fractional_powers(
        self,
        exponent: float,
        *,
        gains: ArrayLike | None = None,
        kappa: float | None = None,
        consumption: Consumption | None = None,
        **options: Unpack[Run],
    ) -> DownlinkDesign:
        """The textbook's rule: powers that go as the gain to an exponent, from −1 to 1.

        0.5 is usual for local beams, and −0.5 for central ones.

        Args:
            gains: (..., M, K) the large-scale gains. Your own beams need them.
            kappa: A central beam's power is divided by its greatest share to this, from 0 to 1.
                Default: 0.5.
        """
        rule = {"rule": "fractional", "exponent": exponent, "kappa": kappa, "rule_gains": gains}
        return _score(self, consumption, options, **rule)

    def to_dict(self, **options: Unpack[Run]) -> dict[str, Array]:
        """The arrays that `Beams.local` takes, or `Beams.central` for central beams.

        They give the same rates, but no standard errors. Second moments, and the exact form of your
        own samples, give those of `Beams.from_second_moments`. That form has no phases, so it holds
        the beams as `optimize` turns them.
        """
        turn = {} if self.turn is None else {"turn": np.asarray(self.turn)}
        found = self._export("beams_moments", options, "priorities")
        return found if "second_moments" in found else found | turn

    def _arguments(self) -> dict[str, Any]:
        arguments = super()._arguments() | {"ap_caps": self.max_power}
        del arguments["max_power"]
        if (net := vars(self).get("net")) is not None:
            arguments |= {"precoder": self.precoder, "max_power": net.max_power}
        # The name `central` is that of a constructor here.
        return arguments | ({"central": self._is_central} if self._has_own_samples else {})

    def _upgrade(self, state: dict[str, Any]) -> None:
        super()._upgrade(state)
        if "net" not in state:
            state["gains_from_moments"] = True
            if state["precoder"] == "local" and state.get("turn") is None:
                state["turn"] = True

    def __repr__(self) -> str:
        return self._describe(f"{self.precoder}, M = {self.aps}, K = {self.users}")


def link_of(stack: Shape, aps: int, snr: ArrayLike, max_power: ArrayLike) -> dict[str, Argument]:
    return {
        "snr": shapes.scalars("snr", snr, stack),
        "max_power": shapes.vectors("max_power", max_power, stack, aps, "APs"),
    }


def _own(
    precoder: str,
    arguments: dict[str, Argument],
    snr: ArrayLike,
    max_power: ArrayLike,
    priorities: ArrayLike,
    active: ArrayLike | None,
    check_units: bool,
) -> Beams:
    beams, first = object.__new__(Beams), next(iter(arguments.values()))
    aps, users = first.array.shape[-first.axes :][:2]
    arguments |= link_of(first.stack, aps, snr, max_power)
    arguments |= shapes.of_users(first.stack, users, active, priorities=priorities)
    beams._hold(arguments, aps=aps, users=users, precoder=precoder, check_units=check_units)
    return beams


def _score(
    beams: Beams, consumption: Consumption | None, options: Run, **given: Any
) -> DownlinkDesign:
    """Scores amplitudes, η, or a rule."""
    watts = _energy.arguments(consumption)
    return DownlinkDesign._of(run("evaluate_beams", beams, options, **given, **watts))
