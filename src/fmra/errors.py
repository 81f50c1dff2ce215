"""What fmra raises and warns."""


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy."""


class RecoveryWarning(UserWarning):
    """A doubt about a result. The same text is kept in the result's ``warnings``."""
