"""The exceptions and the warning."""


class Error(ValueError):
    """Bad input, or a solver that could not prove its answer. The text is the crate's."""

    __module__ = "cellfree"

    index: tuple[int, ...] = ()
    """The place in the stack of the drop that failed."""


class Infeasible(Error):
    """No powers within the caps meet the SINR targets."""

    __module__ = "cellfree"

    factor: float
    """The largest factor by which all targets can be multiplied and then met."""


class UnitsWarning(UserWarning):
    """The input is legal, but its units look wrong."""

    __module__ = "cellfree"
