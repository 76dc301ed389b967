"""What LRPD raises and warns."""

from collections.abc import Iterable


class InputError(ValueError):
    """Input that can't be used. The message names the cause and the way out."""


class ConvergenceWarning(UserWarning):
    """A fit stopped before it converged."""


class DataWarning(UserWarning):
    """The data needed treatment, such as estimating around missing returns."""


def name_some(names: Iterable[object], limit: int = 5) -> str:
    """List the first few names for a message: "A, B and 3 more"."""
    texts = [str(name) for name in names]
    shown = ", ".join(texts[:limit])
    return shown if len(texts) <= limit else f"{shown} and {len(texts) - limit:,} more"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
