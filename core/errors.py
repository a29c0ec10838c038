"""The errors that users see. Each message says what is wrong and how to mend it."""


class SkerryError(Exception):
    """Base of every error that Skerry raises on purpose."""


class InputError(SkerryError, ValueError):
    """A file, table or option cannot be used as it is."""


class RunError(SkerryError, RuntimeError):
    """A run could not start or could not finish."""
