"""What commands print. Messages and progress go to stderr, so that stdout stays data."""

import re
import sys
import textwrap
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.console import Console
from rich.progress import Progress

from lrpd_core.cli.flags import Command, flags_of, takes
from lrpd_core.diagnostics import Finding, Severity, folded, silence, unsilenced
from lrpd_core.errors import InputError, as_flag

if TYPE_CHECKING:
    from lrpd_core.report.sections import Result, Section

Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace what is at --out.")]

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_WIDTH = 100
_output = partial(typer.Option, rich_help_panel="Output")


@dataclass
class _Running:
    """The command that is running."""

    flags: Collection[str] = ()
    verbose: bool = False
    as_of: date | None = None


running = _Running()


def prints_findings(command: Command) -> Command:
    """Add --silence and --verbose."""

    def begin(
        codes: Annotated[
            list[str] | None,
            _output("--silence", metavar="CODE", help="Don't print this warning. Repeatable."),
        ] = None,
        verbose: Annotated[
            bool, _output("--verbose", help="Also say how each file was read.")
        ] = False,
    ) -> None:
        silence(*codes or ())
        running.flags, running.verbose = flags_of(command), verbose
        running.as_of = None
        running.verbose |= command.__name__ == "returns"  # That is what it is for.

    return takes("", begin)(command)


def spell(option: str, value: Any, source: str = "") -> str:
    """As the command has it for the input `source`: the prices' sheet may be --prices-sheet."""
    if f"{source}_{option}" in running.flags:
        option = f"{source}_{option}"
    return as_flag(f"no_{option}" if value is False else option, value)


def in_flags(finding: Finding) -> str:
    return finding.text(partial(spell, source=getattr(finding, "source", "")))


@contextmanager
def errors_of(source: str) -> Iterator[None]:
    """Have an error name the flags of this input."""
    try:
        yield
    except InputError as error:
        raise InputError(error.text(partial(spell, source=source))) from None


def tell(findings: Iterable[Finding], label: str = "Finding", routine: bool = False) -> None:
    """Scripts match how a line starts, so its code comes last. `routine` waits for --verbose."""
    for it in unsilenced(findings) if running.verbose else () if routine else folded(findings):
        if it.severity == Severity.NOTE:
            say(f"Note: {in_flags(it)}")
        else:
            start = "Note" if it.kind == "no history" else label
            code = "" if it.kind == "minor" else f" [{it.kind.replace(' ', '-')}]"
            say(f"{start}: {in_flags(it)}{code}")


def detail(message: str) -> None:
    """A routine line."""
    if running.verbose:
        say(message)


def say(message: str) -> None:
    """Print as plain text: a ticker can hold neither markup nor terminal escapes."""
    print(_CONTROL_CHARACTERS.sub(" ", message), file=sys.stderr)


def show(result: str) -> None:
    """As `say`, on stdout."""
    print(_CONTROL_CHARACTERS.sub(" ", result), flush=True)


def show_report(
    sections: "Mapping[str, Section[Result]]", result: "Result", rest: str = "--json"
) -> None:
    """`rest` is the flag that gives a table's other rows."""
    from lrpd_core.report.sections import Figures, Medium, Table, written
    from lrpd_core.report.tables import readable

    for part in (it for _, parts in written(sections, result, Medium.TERMINAL) for it in parts):
        match part:
            case Finding():
                tell([part], "Warning")
            case str():
                show("\n" + textwrap.fill(part, _WIDTH))
            case Figures(figures, leading):
                lines = (f"{name:<36} {it!s:>8}  {it.caveat}" for name, it in figures.items())
                show("\n" * (not leading) + "\n".join(map(str.rstrip, lines)))
            case Table(rows, _, most) if len(rows) and most != 0:
                show("\n" + readable(rows.iloc[:most]).to_string(index=False))
                if most and len(rows) > most:
                    show(f"and {len(rows) - most:,} more; {rest} lists them all.")


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a function of (done, total). The bar shows on a terminal only."""
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(description, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
