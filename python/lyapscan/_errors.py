import re

_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


class LyapscanError(Exception):
    """Anything that lyapscan reports."""

    def __str__(self) -> str:
        # A message can quote a result file, whose control characters must not reach a terminal.
        return _CONTROLS.sub(lambda found: f"\\u{ord(found[0]):04x}", super().__str__())


class InputError(LyapscanError, ValueError):
    """The input is at fault; the message names the place and the cause."""


class RunError(LyapscanError, RuntimeError):
    """The input was good, but the machine could not do the work."""
