"""The exceptions and the warning that Python has none of its own for."""


class DamagedError(ValueError):
    """A file is truncated, or contradicts itself."""


class UnsupportedError(ValueError):
    """A file is of a kind that cannot be read, or is past a limit."""


class EmptyError(ValueError):
    """An input holds no points, or a conversion's filters select none."""


class PointCloudWarning(UserWarning):
    """Something was odd about an input, or had to be guessed or rounded.

    Attributes:
        code: The kind of warning, such as "wrong_bounds". Messages may be reworded, but a
            code keeps its name and its meaning.
    """

    def __init__(self, message: str, code: str = "") -> None:
        super().__init__(message)
        self.code = code


# Tracebacks, warning filters and pickles name them as users import them.
for _class in (DamagedError, UnsupportedError, EmptyError, PointCloudWarning):
    _class.__module__ = "pcconv"
