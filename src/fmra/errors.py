"""What fmra raises and warns."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy."""


class OptionError(InputError):
    """Bad input that lies in the named ``options``, so that a sheet can point to their columns."""

    def __init__(self, message: str, options: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.options = options


class RecoveryWarning(UserWarning):
    """A doubt about a result. The same text is kept in the result's ``warnings``."""


@contextmanager
def blaming(*options: str) -> Iterator[None]:
    """Raise any `InputError` from the block as a fault in these options."""
    try:
        yield
    except InputError as error:
        raise OptionError(str(error), options) from error
