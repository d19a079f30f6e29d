"""An uplink's pilots, as indices or as sequences."""

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays as arrays
from . import _labels
from . import _shapes as shapes
from ._arrays import Shape
from ._errors import Error
from ._shapes import Argument

_SEQUENCES = "; τ × K sequences go in pilot_sequences"


def orthogonal(length: int | None, users: int) -> tuple[Argument, int]:
    if length is not None and length < users:
        raise Error(f"pilots is required, as {users} users cannot have {length} orthogonal ones")
    return Argument(np.arange(users, dtype=np.int64), 1), length or users


def indices(given: ArrayLike, length: int | None, stack: Shape, users: int) -> tuple[Argument, int]:
    pilots = arrays.numbers("pilots", given, real=False)
    habit = _SEQUENCES * (pilots.ndim > 1)
    if pilots.dtype.kind == "c":
        raise Error(f"pilots is complex, but it must hold indices{_SEQUENCES}")
    if length is None:
        raise Error(f"pilot_length is required with pilot indices: no default can be right{habit}")
    if pilots.size == 1 < users:
        raise Error(
            f"pilots has shape {pilots.shape}, but each of the {users} users needs an index"
        )
    arrays.check_whole("pilots", arrays.compact(pilots), habit)
    return shapes.vectors("pilots", given, stack, users, "users", np.int64), length


def sequences(
    given: ArrayLike, length: int | None, stack: Shape, users: int
) -> tuple[Argument, int]:
    """Pilot sequences and their length τ. Without a `length`, their shape gives it."""
    name = "pilot_sequences"
    values, _ = _labels.arranged(name, given, ["τ", "users"])
    found = arrays.numbers(name, values, real=False).shape
    shape = (length or (found[-2] if len(found) > 1 else 1), users)
    return shapes.blocks(name, given, stack, shape, "τ × users", np.complex128), shape[0]
