"""Correlated antennas, and MMSE combiners at the APs or at the centre."""

from typing import Any, Literal, Unpack

from numpy.typing import ArrayLike

from . import _arrays as arrays
from ._arrays import Shape, constants
from ._network import Uplink, by_link, inputs_of
from ._results import CentralDesign, CombiningDesign, CombiningSolution
from ._stack import Run, run

Local = Literal["maximum_ratio", "mmse", "partial_mmse"]
Central = Literal["mmse", "partial_mmse"]


def local(
    net: Uplink,
    combiner: Local = "mmse",
    *,
    correlation: ArrayLike | None = None,
    samples: int = 1000,
    seed: int = 0,
    drops: ArrayLike | None = None,
    **options: Unpack[Run],
) -> CombiningSolution:
    """Max-min weights and powers for a combiner at each AP, which is remade for those powers.

    For an MMSE combiner, the bounds hold for its samples and the returned combiners only.

    Args:
        correlation: (..., M, K, N, N) Hermitian matrices, each in any scale. Default: none.
        samples: For each drop. Maximum ratio is in closed form, and takes none.
        seed: With a drop's index, it names that drop's samples.
        drops: (...) those indices. Default: the places in the stack.
    """
    task = _task("local", net, combiner, correlation, (samples, seed, drops), {})
    return CombiningSolution(**run(**task, options=options))


def central(
    net: Uplink,
    combiner: Central = "mmse",
    *,
    correlation: ArrayLike | None = None,
    samples: int = 1000,
    seed: int = 0,
    drops: ArrayLike | None = None,
    **options: Unpack[Run],
) -> CombiningSolution:
    """Max-min powers for a combiner over all antennas of a user's APs. Arguments are as in `local`.

    The bounds hold for the samples only: over all combiners for "mmse", and for the returned ones
    for "partial_mmse".
    """
    task = _task("central", net, combiner, correlation, (samples, seed, drops), {})
    return CombiningSolution(**run(**task, options=options))


def evaluate_local(
    net: Uplink,
    powers: ArrayLike,
    combiner: Local = "mmse",
    *,
    weights: ArrayLike | None = None,
    combiner_powers: ArrayLike | None = None,
    correlation: ArrayLike | None = None,
    samples: int = 1000,
    seed: int = 0,
    drops: ArrayLike | None = None,
    **options: Unpack[Run],
) -> CombiningDesign:
    """The rates of your own (..., K) powers. Under a new seed, it scores a solution without bias.

    The other arguments are as in `local`.

    Args:
        weights: (..., M, K) complex weights. Default: the best for these powers.
        combiner_powers: (..., K) the powers that the combiners are made for. Default: `powers`.
    """
    given = {"powers": powers, "combiner_powers": combiner_powers}
    task = _task("local", net, combiner, correlation, (samples, seed, drops), given)
    if weights is not None:
        task["inputs"]["weights"] = by_link(net, "weights", weights, real=False)
    return CombiningDesign(**run(**task, options=options))


def evaluate_central(
    net: Uplink,
    powers: ArrayLike,
    combiner: Central = "mmse",
    *,
    combiner_powers: ArrayLike | None = None,
    correlation: ArrayLike | None = None,
    samples: int = 1000,
    seed: int = 0,
    drops: ArrayLike | None = None,
    **options: Unpack[Run],
) -> CentralDesign:
    """The rates and ergodic rates of your own (..., K) powers. See `evaluate_local`."""
    given = {"powers": powers, "combiner_powers": combiner_powers}
    task = _task("central", net, combiner, correlation, (samples, seed, drops), given)
    task["outputs"] |= {"ergodic_rates": (net.users,), "ergodic_errors": (net.users,)}
    return CentralDesign(**run(**task, options=options))


def _task(
    name: str,
    net: Uplink,
    combiner: str,
    correlation: ArrayLike | None,
    sampling: tuple[int, int, ArrayLike | None],
    given: dict[str, ArrayLike | None],
) -> dict[str, Any]:
    """The arguments of `run`. Without given powers, it solves."""
    samples, seed, drops = sampling
    inputs = inputs_of(net) | constants(samples=arrays.count("samples", samples))
    for key, powers in given.items():
        if powers is not None or key == "powers":
            inputs[key] = arrays.vectors(key, powers, net.shape, net.users, "users"), 1
    if correlation is not None:
        shape = (net.aps, net.users, net.antennas, net.antennas)
        arrays.check_size("correlation", shape)
        axes = "APs × users × antennas × antennas"
        matrices = arrays.blocks("correlation", correlation, net.shape, shape, axes, real=False)
        inputs["correlation"] = matrices, 4

    outputs: dict[str, Shape] = dict.fromkeys(
        ["powers", "combiner_powers", "sinr", "rates", "rate_errors"], (net.users,)
    )
    if not given:
        outputs |= {"bounds": (2,), "standard_error": ()}
    combiners = ["mmse", "partial_mmse"]
    if name == "local":
        outputs["weights"] = (net.aps, net.users)
        combiners.append("maximum_ratio")
    return {
        "task": name,
        "inputs": inputs,
        "outputs": outputs,
        "variant": arrays.choice("combiner", combiner, combiners),
        "seed": arrays.label("seed", seed),
        "drops": None if drops is None else arrays.labels("drops", drops),
    }
