"""The two ways a run can go wrong. Anything else that escapes is a bug."""

from tablo.source import Diagnostic, Span


class LinsolveError(Exception):
    """An error for the user to read: where, what, and what to do. `warnings` are those of the run that it ended."""

    exit_status = 1
    warnings: tuple[str, ...] = ()

    def __init__(self, message: str, span: Span | None = None, hint: str = "") -> None:
        super().__init__(message, span, hint)
        self.message, self.span, self.hint = message, span, hint

    def __str__(self) -> str:
        warnings = (f"WARNING: {text}" for text in self.warnings)
        return "\n".join([str(Diagnostic(self.message, self.span, self.hint)), *warnings])


class InputError(LinsolveError):
    """The model, data or simulation is not valid."""

    exit_status = 2


class SolveError(LinsolveError):
    """The input is valid but did not solve."""
