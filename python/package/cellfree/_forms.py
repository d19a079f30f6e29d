"""The arrays with three or four axes in a drop: samples, correlation matrices and moments."""

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays as arrays
from . import _labels
from ._arrays import Shape
from ._errors import Error
from ._labels import Labels
from ._shapes import Argument, blocks, leading, two_readings

# For each rank that is too low for samples, the readings of such an array and how to write them.
_MISSING_AXES = {
    2: (
        ". For one AP's users × antennas, use x[None, None]. For APs × users with one antenna "
        "each, use x[None, :, :, None]"
    ),
    3: (
        ". For one AP's users × antennas × drops, use np.moveaxis(x, -1, 0)[:, None, None]. For "
        "one known channel of APs × users × antennas, use x[None]. For samples × APs × users with "
        "one antenna each, use x[..., None]"
    ),
}


def samples(name: str, given: ArrayLike, stack: Shape = (), shape: Shape = ()) -> Argument:
    """Samples of a vector on each link. Without a shape, they set the sizes."""
    axes = "samples × APs × users × antennas"
    values, _ = _labels.arranged(name, given, axes.split(" × "))
    found = arrays.numbers(name, values, real=False).shape
    if len(found) < 4 or 0 in found[-4:]:
        cure = _MISSING_AXES.get(len(found), "")
        raise Error(f"{name} has shape {found}, but it must end in {axes}, and not be empty{cure}")
    return blocks(
        name, given, stack if shape else found[:-4], shape or found[-4:], axes, np.complex128
    )


def correlation(given: ArrayLike, stack: Shape, aps: int, users: int, antennas: int) -> Argument:
    """A matrix for each link, for each AP, or for all. Axes of length 1 broadcast."""
    axes, shape = "APs × users × antennas × antennas", (aps, users, antennas, antennas)
    given, labels = _labels.arranged("correlation", given, axes.split(" × "))
    found = arrays.numbers("correlation", given, real=False)
    if (
        found.ndim > 1
        and antennas == 1 < found.shape[-1] == found.shape[-2]
        and found.shape[:4] != (1, 1, *shape[:2])
    ):
        raise Error(
            f"correlation has shape {found.shape}, but the uplink has 1 antenna at each AP: "
            f"give it antennas={found.shape[-1]}"
        )
    if found.shape == (aps, *shape[2:]):
        if aps > 1 and aps in (users, *stack[-1:]):
            raise Error(
                f"correlation has shape {found.shape}, which has more than one reading. Say "
                "x[:, None] for each AP, x[None] for each user, or x[:, None, None] for each drop"
            )
        found, labels = found[:, None], Labels()
    sizes = (1, 1, *found.shape) if found.ndim == 2 else found.shape
    is_shared = len(sizes) > 3 and all(
        n in (1, m) for n, m in zip(sizes[-4:-2], shape, strict=False)
    )
    if (
        is_shared
        and sizes[-2:] == shape[2:]
        and (labels.are_named or sizes[:4] != (*shape[2:], *shape[:2]))
    ):
        found = np.broadcast_to(found, sizes[:-4] + shape)
    return blocks("correlation", found, stack, shape, axes, np.complex128)._replace(labels=labels)


def local_moments(mean: ArrayLike, variance: ArrayLike, aps: int | None) -> dict[str, Argument]:
    """Two arrays of M × K × K, where M may be stated. The middle axis is that of the vectors."""
    first = leading("mean", mean, "APs, beams, users", np.complex128)
    shape = first.array.shape[-3:]
    if shape[1] != shape[2]:
        raise Error(
            f"mean has shape {first.array.shape}, but it must be (..., APs, users, users); a "
            "stack's own axes come first, and then the APs: see np.moveaxis"
        )
    if aps is not None and arrays.count("aps", aps) != shape[0]:
        raise Error(
            f"mean has shape {first.array.shape}, but it must be (..., {aps}, users, users); from "
            "MATLAB's order, with the drops last, use np.moveaxis(x, -1, 0)"
        )
    if (
        aps is None
        and len(first.stack) == 1
        and shape[0] == shape[1] > 1
        and not first.labels.are_named
    ):
        drops, size = first.stack[0], shape[0]
        two_readings(
            "mean",
            first.array.shape,
            f"{drops} drops of {size} APs, say aps={size}",
            f"MATLAB's {size} drops of {drops} APs, say np.moveaxis(x, -1, 0) and aps={drops}",
        )
    return {
        "mean": first,
        "variance": blocks("variance", variance, first.stack, shape, "APs × beams × users"),
    }


def second_moments(
    mean: ArrayLike, second: ArrayLike, axes: str, dtype: type
) -> dict[str, Argument]:
    """The users' own M × K means, and M × M × K × K second moments with these axes."""
    first = leading("mean", mean, "APs, users", dtype)
    aps, users = first.array.shape[-2:]
    read = blocks(
        "second_moments",
        second,
        first.stack,
        (aps, aps, users, users),
        axes,
        np.complex128 if np.iscomplexobj(second) else dtype,
    )
    # Amplitudes are real, so the imaginary parts cancel for beams.
    array = read.array if dtype is np.complex128 else read.array.real
    return {"own_mean": first, "second_moments": read._replace(array=array)}
