"""Groups of flags, each declared once as a function's parameters, and shared among commands."""

import functools
import inspect
from collections.abc import Callable, Mapping
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, cast, get_args

import typer

Command = Callable[..., None]
Flags = dict[str, inspect.Parameter]
_VALUES = {bool: "", Path: "FILE", int: "N", float: "NUMBER", str: "TEXT", datetime: "YYYY-MM-DD"}


def flags_of(function: Callable[..., Any]) -> Flags:
    parameters = inspect.signature(function).parameters
    return {name: it.replace(kind=it.KEYWORD_ONLY) for name, it in parameters.items()}


def prefixed(prefix: str, flags: Flags, repeatable: bool = False, hidden: bool = False) -> Flags:
    """The same flags for another input, as --benchmark-sheet is for the benchmark."""

    def copy(name: str, flag: inspect.Parameter) -> inspect.Parameter:
        panel = f"{prefix.capitalize()} (detected unless set)"
        kind, original = get_args(flag.annotation)
        kind = cast(Any, list)[get_args(kind)[0]] | None if repeatable else kind
        option = typer.Option(help=original.help, metavar=original.metavar, rich_help_panel=panel)
        option.hidden = hidden
        return flag.replace(name=f"{prefix}_{name}", annotation=cast(Any, Annotated)[kind, option])

    return {name: copy(name, flag) for name, flag in flags.items()}


def takes(
    name: str, make: Callable[..., Any], flags: Mapping[str, inspect.Parameter] | None = None
) -> Callable[[Command], Command]:
    """Give a command `flags`, by default those of `make`, which gets their values by their keys.

    Its result goes to the command's parameter `name`, if there is one.
    """
    added = flags_of(make) if flags is None else flags

    def decorate(command: Command) -> Command:
        own = flags_of(command)

        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            made = make(**{key: arguments.pop(flag.name) for key, flag in added.items()})
            command(**arguments, **{name: made} if name in own else {})

        parameters = [*(it for key, it in own.items() if key != name), *added.values()]
        for parameter in parameters:
            _name_its_value(parameter)
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate


def _name_its_value(flag: inspect.Parameter) -> None:
    """Or --help would show Python's types."""
    kind, option = get_args(flag.annotation) or (None, None)
    while get_args(kind):
        kind = get_args(kind)[0]
    if isinstance(option, typer.models.OptionInfo) and option.metavar is None:
        option.metavar = _VALUES[kind] if kind in _VALUES else "|".join(kind)
