"""Write docs/reference from the docstrings and the commands' help: python scripts/reference.py

In a docstring, `name: sentence` describes an argument or a field, with or without a heading
`Args:` or `Attributes:`. A last `Internal: a, b.` names the attributes that are left out.
"""

import inspect
import re
import textwrap
from collections.abc import Iterator
from enum import EnumType
from functools import cached_property
from pathlib import Path
from typing import get_args

import typer

import lrpd_core as lrpd
from lrpd_core.cli.main import cli
from lrpd_core.diagnostics import Finding

FOLDER = Path(__file__).parents[1] / "docs" / "reference"
NOTICE = "<!-- Written by scripts/reference.py. Edit the source, then run `make docs`. -->"
# Attributes whose own class is public too.
NESTED = ("active", "named_exposures", "check")
SECTION = re.compile(r"^(?:Args|Attributes):\n((?: +.*\n?)+)", re.MULTILINE)
ENTRY = re.compile(r"^\**(\w+(?:,\s\w+)*): (.*(?:\n +.*)*)\n?", re.MULTILINE)


def is_ours(thing) -> bool:
    return isinstance(thing, type) and thing.__module__.startswith("lrpd_core")


def parse(thing) -> tuple[str, dict[str, str]]:
    """A docstring's prose, and its `name: sentence` entries."""
    text = SECTION.sub(lambda it: textwrap.dedent(it[1]), inspect.cleandoc(thing.__doc__ or ""))
    text = text.partition("Internal:")[0]
    entries = {names: " ".join(said.split()) for names, said in ENTRY.findall(text)}
    return re.sub(r"\n{3,}", "\n\n", ENTRY.sub("", text)).strip(), entries


def members(cls: type) -> dict:
    """By name: a field's annotation, or the function behind a property or method."""
    found, internal = {}, set()
    for base in filter(is_ours, reversed(cls.__mro__)):
        found |= inspect.get_annotations(base)
        for name, member in vars(base).items():
            if (function := function_of(member)) and function.__module__.startswith("lrpd_core"):
                found[name] = member
        internal |= set(re.findall(r"\w+", (base.__doc__ or "").partition("Internal:")[2]))
    return {name: it for name, it in found.items() if name[0] != "_" and name not in internal}


def function_of(member):
    """What carries a member's docstring. A field has none."""
    for attribute in ("fget", "func", "__func__"):
        member = getattr(member, attribute, member)
    return member if inspect.isfunction(member) else None


def classes_in(annotation) -> list[type]:
    return [it for it in (annotation, *get_args(annotation)) if is_ours(it)]


def results_of(function) -> list[type]:
    """An operator is documented by SciPy, as a LinearOperator."""
    returned = classes_in(function.__annotations__.get("return"))
    return [it for it in returned if not hasattr(it, "matvec")]


def public_classes() -> list[type]:
    found = [Finding]
    for thing in (getattr(lrpd, name) for name in lrpd.__all__):
        found += [thing] if is_ours(thing) else results_of(thing)
    for cls in set(found):
        for name, member in members(cls).items():
            if name in NESTED:
                function = function_of(member)
                found += results_of(function) if function else classes_in(member)
    return sorted(set(found), key=lambda it: it.__name__)


def signature(function) -> str:
    """Without types, which are mostly long unions of every kind of table."""
    parameters = [
        it.replace(annotation=it.empty)
        for it in inspect.signature(function).parameters.values()
        if it.name not in ("self", "cls")
    ]
    text = re.sub(r"<function (\w+) at \w+>", r"\1", str(inspect.Signature(parameters)))
    return re.sub(r"<[\w.]+: ('\w+')>", r"\1", text)


def call(name: str, function) -> str:
    lines = [f"lrpd.{name}"]
    for part in re.split(r"(?<=,) (?=[\w*]+[=,)])", signature(function)):
        if len(lines[-1] + part) > 80:
            lines.append("   ")
        lines[-1] += part if part[0] == "(" else f" {part}"
    return "\n".join(["```text", *lines, "```"])


def cell(text: str) -> str:
    text = re.sub(r"^[a-z]", lambda first: first[0].upper(), " ".join(text.split()))
    return text.replace("|", "&#124;").replace("<", "&lt;")


def table(header: str, rows: dict[str, str]) -> str:
    lines = [f"| {name} | {cell(said)} |" for name, said in rows.items()]
    return "\n".join([f"| {header} | Meaning |", "|---|---|", *lines]) if rows else ""


def quoted(entries: dict[str, str]) -> dict[str, str]:
    return {re.sub(r"\w+", r"`\g<0>`", names): said for names, said in entries.items()}


def attributes(cls: type) -> dict[str, str]:
    """What is said of each, which is nothing if its docstring is missing."""
    entries = {}
    for base in filter(is_ours, reversed(cls.__mro__)):
        entries |= parse(base)[1]
    rows, described = quoted(entries), set(", ".join(entries).split(", "))
    for name, member in members(cls).items():
        if name not in described:
            function = function_of(member)
            is_method = function and not isinstance(member, property | cached_property)
            prose, arguments = parse(function) if function else ("", {})
            said = [prose, *(f"{names}: {it}" for names, it in quoted(arguments).items())]
            if prose or f"`{name}`" not in cls.__doc__:
                rows[f"`{name}{signature(function) if is_method else ''}`"] = " ".join(said)
    return rows


def library() -> Iterator[str]:
    yield "# Python reference"
    yield "After `import lrpd_core as lrpd`. [The library](../library.md) is the introduction."
    yield "## Functions"
    for name in sorted(lrpd.__all__):
        if not is_ours(function := getattr(lrpd, name)):
            prose, entries = parse(function)
            yield from (f"### {name}", call(name, function), prose)
            yield table("Argument", quoted(entries))
            for result in results_of(function):
                yield f"Returns [`{result.__name__}`](#{result.__name__.lower()})."
    yield "## Classes"
    for cls in public_classes():
        yield f"### {cls.__name__}"
        if hasattr(cls, "get_params"):
            yield call(cls.__name__, cls)
        yield from (parse(cls)[0], table("Attribute", attributes(cls)))


def choices_in(annotation) -> list[str]:
    if isinstance(annotation, EnumType):
        return [choice.value for choice in annotation]
    return [choice for part in get_args(annotation) for choice in choices_in(part)]


def option(parameter, annotation) -> tuple[str, str]:
    names = ", ".join([*parameter.opts, *parameter.secondary_opts])
    if parameter.param_type_name == "argument":
        names = parameter.metavar or parameter.name.upper()
    elif parameter.metavar and not parameter.is_flag:
        names += " " + parameter.metavar.replace("|", " or ")
    said = [parameter.help or ""]
    if choices := choices_in(annotation):
        said.append(f"One of {', '.join(choices)}.")
    default = parameter.show_default
    if default is True and not isinstance(parameter.default, bool | list | tuple):
        default = parameter.default
    if not isinstance(default, bool | None) and default != "":
        said.append(f"Default: {default}.")
    return f"`{names}`", " ".join(said)


def commands() -> Iterator[str]:
    yield "# Command reference"
    yield "`lrpd COMMAND --help` prints the same. The [recipes](../recipes.md) have examples."
    for name, command in typer.main.get_command(cli).commands.items():
        yield from (f"## lrpd {name}", inspect.cleandoc(command.help))
        declared = inspect.signature(command.callback).parameters
        groups: dict[str, dict[str, str]] = {}
        for parameter in sorted(command.params, key=lambda it: it.param_type_name):
            if not parameter.hidden:
                flag, said = option(parameter, declared[parameter.name].annotation)
                groups.setdefault(parameter.rich_help_panel or "Options", {})[flag] = said
        yield from (table(title, rows) for title, rows in groups.items())
        if rare := [f"`{it.opts[0]}`" for it in command.params if it.hidden]:
            yield f"To say how another of its files is read, it also takes {', '.join(rare)}."


def pages() -> dict[str, str]:
    written = {"python.md": library(), "commands.md": commands()}
    return {name: "\n\n".join(filter(None, [*it, NOTICE])) + "\n" for name, it in written.items()}


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name, text in pages().items():
        (FOLDER / name).write_text(text, encoding="utf-8")
