class LyapscanError(Exception):
    """Anything that lyapscan reports."""


class InputError(LyapscanError, ValueError):
    """The input is at fault; the message names the place and the cause."""


class RunError(LyapscanError, RuntimeError):
    """The input was good, but the machine could not do the work."""
