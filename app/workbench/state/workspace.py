"""The one place where a visitor's choices live. Widgets and the link only mirror it."""

from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass
from datetime import date
from enum import StrEnum
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar, cast, get_args, get_origin

import streamlit as st

from lrpd_core.errors import InputError
from workbench.state.store import UNNAMED, Store, Values, digest_of

T = TypeVar("T")
EVERY_PAGE, _EARLIER = "*", "earlier "
SETTINGS: dict[str, "Setting[Any]"] = {}
_PARSERS: dict[type, Callable[[str], Any]] = {
    bool: lambda text: {"true": True, "false": False}[text.lower()],
    date: date.fromisoformat,
}


class Workspace:
    """Values are held as the texts that are stored. A `Setting` gives them their type."""

    def __init__(self, store: Store, key: str = UNNAMED) -> None:
        self.store, self.key, self.name = store, key, ""
        self.uploads: dict[str, bytes] = {}
        self.values: Values = {}
        with suppress(InputError):  # Then `save` says why, and leaves the file as it is.
            self.name, self.values = store.read(key)
        self._saved = dict(self.values)

    def save(self) -> None:
        if (values := dict(self.values)) != self._saved:
            self.store.write(self.key, self.name, self._saved, values, dict(self.uploads))
            self._saved, named = values, str(values)
            self.uploads = {it: content for it, content in self.uploads.items() if it in named}

    def save_as(self, name: str) -> None:
        """A named workspace stays as it is, and work goes on in the copy."""
        if (key := self.store.key_of(name)) in self.store.names():
            raise InputError(f"You have a workspace called {name}. Choose another name.")
        self.store.write(key, name, {}, self.values, self.uploads)
        if self.key == UNNAMED:
            self.store.delete(UNNAMED)
        self.key, self.name = key, name


def workspace() -> Workspace:
    return cast(Workspace, st.session_state["workspace"])


class Upload(NamedTuple):
    digest: str
    name: str

    @classmethod
    def keep(cls, name: str, content: bytes) -> "Upload":
        workspace().uploads[digest := digest_of(content)] = content
        return cls(digest, name)

    def file(self) -> tuple[str, bytes]:
        if self.digest not in (uploads := workspace().uploads):
            uploads[self.digest] = workspace().store.upload(*self)
        return self.name, uploads[self.digest]

    def __str__(self) -> str:
        return " ".join(self)


_PARSERS[Upload] = lambda text: Upload(*text.split(" ", 1))


@dataclass(frozen=True)
class Owner:
    """What settings belong to. With `per`, each value of that setting has its own set of them.

    `link` is the page, or the source of data, whose links carry them. By default none does.
    One that `recalls` can bring back what was set for the file or download before this one.
    """

    name: str
    link: str | None = None
    per: "Setting[Any] | None" = None
    recalls: bool = False

    def address(self, key: str) -> str:
        return f"{self.name} of {self.per.value}/{key}" if self.per else f"{self.name}/{key}"

    @property
    def identity(self) -> str:
        return "".join(workspace().values.get(self.address(""), ()))

    def attach(self, identity: str, may_grow: bool = False) -> None:
        """Say which file or download this is now. What was set for another one is dropped.

        What was set while there was none, as by a link, holds for the first that comes. With
        `may_grow`, an identity that continues the last one is the same, as when a file is added.
        """
        values, own = workspace().values, self.address("")
        if self.identity not in ("", identity[: len(self.identity)] if may_grow else identity):
            self.forget_earlier()
            dropped = {it: values.pop(it) for it in list(values) if it.startswith(own)}
            values |= {_EARLIER + it: texts for it, texts in dropped.items() if self.recalls}
        if identity:
            values[own] = [identity]

    def forget_earlier(self) -> None:
        values = workspace().values
        for address in [it for it in values if it.startswith(_EARLIER + self.address(""))]:
            del values[address]

    def detach(self) -> None:
        workspace().values.pop(self.address(""), None)


@dataclass(eq=False)
class Setting(Generic[T]):
    """Declared as `Setting[int | None](...)`. A tuple is of any number of one type.

    `key` is its name in links. `name` words a value, on the page and in links, and `empty` the
    lack of one. With `percent`, it is in percent here and a share in the library.
    """

    key: str
    owner: Owner
    label: str
    default: Any = None
    _: KW_ONLY
    choices: Collection[Any] = ()
    name: Callable[[Any], str] = str
    bounds: tuple[Any, Any] = (None, None)
    percent: bool = False
    empty: str | None = None
    help: str = ""

    def __post_init__(self) -> None:
        SETTINGS[self.key] = self

    @cached_property
    def is_many(self) -> bool:
        return get_origin(get_args(vars(self)["__orig_class__"])[0]) is tuple

    @cached_property
    def kind(self) -> type:
        (declared,) = get_args(vars(self)["__orig_class__"])
        return cast(type, (get_args(declared) or [declared])[0])

    @property
    def options(self) -> list[Any]:
        return list(self.choices or (self.kind if issubclass(self.kind, StrEnum) else ()))

    @property
    def address(self) -> str:
        return self.owner.address(self.key)

    @property
    def is_set(self) -> bool:
        return self.address in workspace().values

    @property
    def value(self) -> T:
        return self.parsed(workspace().values.get(self.address))

    @property
    def earlier(self) -> T:
        return self.parsed(workspace().values.get(_EARLIER + self.address))

    @property
    def option(self) -> Any:
        """The value as the library takes it."""
        value: Any = self.value
        return value / 100 if self.percent and value is not None else value

    def set(self, value: Any, address: str | None = None) -> None:
        """None stands for the default."""
        values, address = workspace().values, address or self.address
        value = tuple(value) if isinstance(value, list) else value
        if value in (None, "", self.default):
            values.pop(address, None)
        else:
            values[address] = list(map(str, value if self.is_many else [value]))

    def among(self, options: Iterable[Any]) -> T:
        """The value, once whatever is no longer on offer has been dropped."""
        value: Any = self.value
        offered = set(options)
        if self.is_many:
            self.set([it for it in value if it in offered])
        elif value not in offered:
            self.set(None)
        return self.value

    def parsed(self, texts: list[str] | None) -> T:
        """The default, in place of what can't be understood."""
        values = []
        for text in filter(None, texts or ()):
            with suppress(ValueError, LookupError, TypeError):
                values.append(self._parse(text))
        if self.is_many and texts is not None:
            return cast(T, tuple(dict.fromkeys(values)))
        return cast(T, values[-1] if values else self.default)

    def _parse(self, text: str) -> Any:
        if options := self.options:
            return {word(it): it for it in options for word in (str, self.name)}[text]
        value, (low, high) = _PARSERS.get(self.kind, self.kind)(text), self.bounds
        if not ((low is None or value >= low) and (high is None or value <= high)):
            raise ValueError(text)
        return value


def assign(changes: dict[Setting[Any], Any]) -> None:
    """For a button. In order, since one setting may choose the owner of the next."""
    for setting, value in changes.items():
        setting.set(value)
