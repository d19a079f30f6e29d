"""Whether pilots are indices or sequences."""

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays as arrays
from . import _shapes as shapes
from ._arrays import Array, Shape
from ._errors import Error
from ._shapes import Argument

_SEQUENCES = "τ × K sequences: say x.astype(complex) for that, with columns of unit norm"
_INDICES = "indices for each drop: say pilot_indices=x for that"


def orthogonal(length: int | None, users: int) -> tuple[Argument, int]:
    if length is not None and length < users:
        raise Error(f"pilots is required, as {users} users cannot have {length} orthogonal ones")
    return Argument(np.arange(users, dtype=np.int64), 1), length or users


def indices(given: ArrayLike, length: int | None, stack: Shape, users: int) -> tuple[Argument, int]:
    pilots = arrays.numbers("pilots", given)
    if length is None:
        raise Error("pilot_length is required with pilot indices: no default can be right")
    if pilots.size == 1 < users:
        raise Error(
            f"pilots has shape {pilots.shape}, but each of the {users} users needs an index"
        )
    once = arrays.compact(pilots)
    habit = "; sequences need columns of unit norm" if pilots.shape[-2:] == (length, users) else ""
    arrays.refuse("pilots", once, ~arrays.is_whole(once), arrays.WHOLE + habit)
    return shapes.vectors("pilots", pilots, stack, users, "users", np.int64), length


def either(
    given: ArrayLike, length: int | None, kept: int | None, stack: Shape, others: Shape, users: int
) -> tuple[Argument, int]:
    """Indices or sequences, and τ. Indices without a `length` take the one that is `kept`."""
    pilots = arrays.numbers("pilots", given, real=False)
    if pilots.dtype.kind != "c" and not _are_sequences(pilots, length, kept, others, users):
        return indices(pilots, kept if length is None else length, stack, users)
    shape = (length or (pilots.shape[-2] if pilots.ndim > 1 else 1), users)
    return shapes.blocks("pilots", pilots, stack, shape, "τ × users", np.complex128), shape[0]


def _are_sequences(
    pilots: Array, length: int | None, kept: int | None, others: Shape, users: int
) -> bool:
    """Whether real pilots are τ × K. It warns if they could be both."""
    if pilots.ndim < 2 or length not in (None, pilots.shape[-2]) or arrays.is_own(pilots):
        return False
    tau, rows = kept if length is None else length, pilots.shape[-2]
    with np.errstate(all="ignore"):
        energies = (pilots.astype(np.float64) ** 2).sum(-2)
    have_unit_norms, are_whole = (abs(energies - 1) < 0.03).all(), arrays.is_whole(pilots).all()
    if tau is None or not are_whole:
        return bool(have_unit_norms or (length is None and not are_whole and tau is None))
    if pilots.shape[-1] != users or not pilots.size:
        return False
    if (pilots >= tau).any() or shapes.joined([others, pilots.shape[:-1]]) is None:
        return bool(have_unit_norms)
    if rows == 1:
        return False

    is_along, is_integer = others[-1:] == (rows,), pilots.dtype == np.int64
    if not have_unit_norms:
        are_scaled = ((pilots != 0).sum(-2) == 1).all() and np.ptp(energies) == 0 and not is_along
        if are_scaled or (energies == rows).all():
            shapes.two_readings("pilots", pilots.shape, _INDICES, _SEQUENCES)
        return False
    # The package's own indices are 64-bit integers, with a row for each drop.
    are_sequences = not is_along or (rows == tau and not is_integer)
    if length is not None or is_along or is_integer:
        readings = (_SEQUENCES, _INDICES)
        shapes.two_readings("pilots", pilots.shape, *readings[:: 1 if are_sequences else -1])
    return are_sequences
