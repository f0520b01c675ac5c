"""The errors that spwm expects, each with a cause and a fix."""

__all__ = ["DeviceError", "InputError", "SpwmError", "ToolError"]


class SpwmError(Exception):
    """A failure that the user can act on. `cause` says what is wrong and `fix` what to do."""

    exit_status = 1

    def __init__(self, cause: str, fix: str = "") -> None:
        super().__init__(cause, fix)
        self.cause = cause
        self.fix = fix

    def __str__(self) -> str:
        return f"{self.cause}\nFix: {self.fix}" if self.fix else self.cause


class InputError(SpwmError, ValueError):
    """A panel file, picture, capture or argument is wrong."""

    exit_status = 2


class ToolError(SpwmError):
    """A compiler, synthesis tool or programmer is missing or failed, or a check did not pass."""


class DeviceError(SpwmError):
    """A board or its port can't be reached, or is not the one expected."""


class WriteError(SpwmError, OSError):
    """A write failed part of the way, as on a full disk."""


def reason_for(error: Exception) -> str:
    """The system's own words, without the number and the path."""
    return getattr(error, "strerror", None) or str(error)
