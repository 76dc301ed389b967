"""What LRPD raises and warns, and advice that each front end can word in its own way."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from string import Formatter
from typing import Any, Self

# How a front end writes an option, from its name and the value to give it, which may be None.
Spelling = Callable[[str, Any], str]


def as_keyword(option: str, value: Any) -> str:
    if isinstance(value, str):
        return f'{option}="{value}"'
    return f"{option}={value}" if value and isinstance(value, int | float) else option


def as_flag(option: str, value: Any) -> str:
    flag = "--" + option.replace("_", "-")
    return f"{flag} {value}" if as_keyword(option, value) != option and value is not True else flag


class Remedy(str):
    """Advice that names options. As plain text, it names them as Python's keywords.

    In `Remedy("Set {mask_jumps} to mask {}.", names, mask_jumps=True)`, a field with a name is an
    option, and an empty one takes the next text, so that a user's braces stay text. `cure` has the
    values that would settle the matter. An option without one is only named.
    """

    parts: tuple[tuple[str, str], ...]  # Each is some text, then an option or "".
    cure: dict[str, Any]

    def __new__(cls, template: str, /, *texts: object, **cure: Any) -> Self:
        left = iter(texts)
        parts = [
            (text + str(next(left)), "") if field == "" else (text, field or "")
            for text, field, _, _ in Formatter().parse(template)
        ]
        return cls.from_parts(parts, cure)

    @classmethod
    def from_parts(cls, parts: Iterable[Sequence[str]], cure: Mapping[str, Any]) -> Self:
        pairs = tuple((text, option) for text, option in parts)
        remedy = super().__new__(cls, _joined(pairs, cure, as_keyword))
        remedy.parts, remedy.cure = pairs, dict(cure)
        return remedy

    def __reduce__(self) -> tuple[Any, ...]:
        return self.from_parts, (self.parts, self.cure)


def _joined(parts: Iterable[tuple[str, str]], cure: Mapping[str, Any], spell: Spelling) -> str:
    return "".join(text + (option and spell(option, cure.get(option))) for text, option in parts)


def worded(sentences: Iterable[str], spell: Spelling) -> str:
    """The sentences as one text, with their options in a front end's words."""
    texts = (
        _joined(it.parts, it.cure, spell) if isinstance(it, Remedy) else it for it in sentences
    )
    return " ".join(filter(None, texts))


class InputError(ValueError):
    """Input that can't be used. The message names the cause and the way out.

    Internal: text, sentences.
    """

    def __init__(self, *sentences: str) -> None:
        super().__init__(" ".join(filter(None, map(str, sentences))))
        self.sentences = sentences

    def text(self, spell: Spelling) -> str:
        return worded(self.sentences, spell)


class ConvergenceWarning(UserWarning):
    """A fit stopped before it converged."""


class DataWarning(UserWarning):
    """The data needed treatment, such as estimating around missing returns.

    finding: The same as a `Finding`, whose `kind` is the code that silences it.
    """

    finding: Any = None


def name_some(names: Iterable[object], limit: int = 5) -> str:
    """List the first few names for a message: "A, B and 3 more"."""
    texts = [str(name) for name in names]
    shown = ", ".join(texts[:limit])
    return shown if len(texts) <= limit else f"{shown} and {len(texts) - limit:,} more"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
