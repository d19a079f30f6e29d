"""Correlated antennas, and MMSE combiners at the APs or at the centre."""

from __future__ import annotations

import math
from typing import Literal, NamedTuple, Unpack, get_args

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays as arrays
from . import _core, _labels
from . import _shapes as shapes
from ._arrays import Array, Shape
from ._errors import Error, SamplingWarning, warn
from ._lists import on_lists
from ._network import Uplink, checked
from ._results import CentralDesign, CombiningDesign, CombiningSolution
from ._shapes import Argument
from ._stack import BOUNDS, Call, Field, Run
from ._uplink import check_caps, room_of

Local = Literal["maximum_ratio", "mmse", "partial_mmse"]
Central = Literal["mmse", "partial_mmse"]


@on_lists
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
        correlation: (..., M, K, N, N) Hermitian matrices, each in any scale. (M, N, N) is one for
            each AP, and (N, N) one for all links. Default: none.
        samples: For each drop. Maximum ratio is in closed form, and takes none.
        seed: With a drop's index, it names that drop's samples.
        drops: (...) those indices. Default: the places in the stack.
    """
    call = Call(checked(net), options)
    sampler, _ = read_sampler(call, net, (combiner, Local), correlation, (samples, seed, drops))
    fields = design_fields(net.users) | weight_fields(net.aps, net.users) | OPTIMUM
    return CombiningSolution(**call.run(_core.local, fields, sampler.room, sampler))


@on_lists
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
    call = Call(checked(net), options)
    sampler, _ = read_sampler(call, net, (combiner, Central), correlation, (samples, seed, drops))
    return CombiningSolution(
        **call.run(_core.central, design_fields(net.users) | OPTIMUM, sampler.room, sampler)
    )


@on_lists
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
    call, links = Call(checked(net), options), (net.aps, net.users)
    more = {"powers": _powers("powers", powers, net)}
    if weights is not None:
        more["weights"] = shapes.blocks(
            "weights", weights, net.shape, links, "APs × users", np.complex128
        )
    sampler, given = read_sampler(
        call, net, (combiner, Local), correlation, (samples, seed, drops), combiner_powers, **more
    )
    fields = design_fields(net.users) | weight_fields(net.aps, net.users)
    found = call.run(
        _core.evaluate_local, fields, sampler.room, sampler, given["powers"], given.get("weights")
    )
    check_caps(found["powers"], net.max_power)
    return CombiningDesign(**found)


@on_lists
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
    call = Call(checked(net), options)
    sampler, given = read_sampler(
        call,
        net,
        (combiner, Central),
        correlation,
        (samples, seed, drops),
        combiner_powers,
        powers=_powers("powers", powers, net),
    )
    fields = design_fields(net.users, "ergodic_rates", "ergodic_errors")
    found = call.run(_core.evaluate_central, fields, sampler.room, sampler, given["powers"])
    check_caps(found["powers"], net.max_power)
    return CentralDesign(**found)


class Sampler(NamedTuple):
    """A combiner, and the channels that it is sampled on. The native module reads these."""

    net: Uplink
    combiner: str
    correlation: Array | None
    samples: int
    draws: tuple[int, Array]
    combiner_powers: Array | None

    @property
    def room(self) -> int:
        """The most numbers that the crate holds for one drop: moments in batches, and samples."""
        net = self.net
        links = net.aps * net.users
        if net.serving is not None:
            links = int(arrays.compact(net.serving).sum((-1, -2)).max(initial=0)) * (
                links // math.prod(arrays.compact(net.serving).shape[-2:])
            )
        arrays_of_links = min(net.aps * net.users * net.antennas**2, _core.MAX_MOMENTS)
        return room_of(net) + 20 * min(links * net.users, _core.MAX_MOMENTS) + 60 * arrays_of_links


def read_sampler(
    call: Call,
    net: Uplink,
    combiner: tuple[object, object],
    correlation: ArrayLike | None,
    sampling: tuple[int, int, ArrayLike | None],
    combiner_powers: ArrayLike | None = None,
    **more: Argument | None,
) -> tuple[Sampler, dict[str, Array]]:
    """Reads a combiner's arguments along with `more`. Its name comes with the type of all names."""
    samples, seed, drops = sampling
    name = arrays.choice("combiner", combiner[0], get_args(combiner[1]))
    if correlation is not None:
        more["correlation"] = read_correlation(net, correlation)
    if combiner_powers is not None:
        more["combiner_powers"] = _powers("combiner_powers", combiner_powers, net)
    given = call.read(**more, drops=None if drops is None else shapes.drop_indices(drops))
    if drops is None:
        given["drops"] = places(call.shape, net, is_sampled=name != "maximum_ratio")
    sampler = Sampler(
        net,
        name,
        given.get("correlation"),
        arrays.count("samples", samples),
        (arrays.label("seed", seed), given["drops"]),
        given.get("combiner_powers"),
    )
    return sampler, given


def places(stack: Shape, net: Uplink, *, is_sampled: bool) -> Array:
    """The default indices of the drops, which give each place in the stack its own samples."""
    networks = net.gains.shape[:-2]
    if is_sampled and math.prod(networks) < math.prod(stack):
        same = f"np.arange({math.prod(networks)}).reshape({networks})" if networks else "0"
        warn(
            f"the stack of shape {stack} repeats its gains, and each place draws new samples, so a "
            f"sweep will zigzag. For the same samples along it, pass drops={same}. For new ones, "
            f"pass drops=np.arange({math.prod(stack)}).reshape({stack})",
            SamplingWarning,
        )
    return np.arange(math.prod(stack), dtype=np.uint64).reshape(stack)


def read_correlation(net: Uplink, given: ArrayLike) -> Argument:
    """A matrix for each link, for each AP, or for all. Axes of length 1 broadcast."""
    found = arrays.numbers("correlation", given, real=False)
    shape, links = (net.aps, net.users, net.antennas, net.antennas), min(found.ndim - 2, 2)
    if (
        found.ndim > 1
        and net.antennas == 1 < found.shape[-1] == found.shape[-2]
        and found.shape[:4] != (1, 1, *shape[:2])
    ):
        raise Error(
            f"correlation has shape {found.shape}, but the uplink has 1 antenna at each AP: "
            f"give it antennas={found.shape[-1]}"
        )
    if found.shape == (net.aps, *shape[2:]):
        if net.aps > 1 and net.aps in (net.users, *net.shape[-1:]):
            raise Error(
                f"correlation has shape {found.shape}, which has more than one reading. Say "
                "x[:, None] for each AP, x[None] for each user, or x[:, None, None] for each drop"
            )
        found = found[:, None]
    sizes = (1, 1, *found.shape) if found.ndim == 2 else found.shape
    is_shared = len(sizes) > 3 and all(
        n in (1, m) for n, m in zip(sizes[-4:-2], shape, strict=False)
    )
    if is_shared and sizes[-2:] == shape[2:] and sizes[:4] != (*shape[2:], *shape[:2]):
        found = np.broadcast_to(found, sizes[:-4] + shape)
    axes = "APs × users × antennas × antennas"
    read = shapes.blocks("correlation", found, net.shape, shape, axes, np.complex128)
    names = axes.split(" × ")[:links] + ["antennas"] * 2
    return read._replace(orders=_labels.read("correlation", given, names))


def _powers(name: str, given: ArrayLike, net: Uplink) -> Argument:
    return shapes.vectors(name, given, net.shape, net.users, "users")


def design_fields(users: int, *more: str) -> dict[str, Field]:
    names = ["powers", "combiner_powers", "sinr", "rates", "rate_errors", *more]
    return dict.fromkeys(names, Field((users,)))


def weight_fields(aps: int, users: int) -> dict[str, Field]:
    return {"weights": Field((aps, users), np.complex128)}


OPTIMUM = BOUNDS | {"standard_error": Field(())}
