"""The `lrpd` command. Commands import the numeric stack when they run, so --help is quick."""

import io
import sys
from typing import Annotated

import typer

from lrpd_core.cli.backtest import backtest
from lrpd_core.cli.dashboard import app
from lrpd_core.cli.download import download
from lrpd_core.cli.fit import fit
from lrpd_core.cli.history import history
from lrpd_core.cli.optimise import optimise
from lrpd_core.cli.output import prints_findings, say, spell
from lrpd_core.cli.paper import paper
from lrpd_core.cli.returns import returns
from lrpd_core.cli.risk import risk
from lrpd_core.cli.what_if import whatif
from lrpd_core.errors import InputError
from lrpd_core.files import protecting_inputs

cli = typer.Typer(
    help="Low-rank-plus-diagonal risk models for equities.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)


@cli.callback(invoke_without_command=True)
def _version(
    asked: Annotated[
        bool, typer.Option("--version", metavar="", help="Print the version.")
    ] = False,
) -> None:
    if asked:
        from importlib.metadata import version

        print(f"lrpd {version('lrpd')}")
        raise typer.Exit


cli.command()(app)
for command in (download, returns, fit, risk, history, whatif, optimise, backtest, paper):
    cli.command()(prints_findings(command))


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # A pipe on Windows can't carry every ticker.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        try:
            with protecting_inputs():
                cli(prog_name="lrpd")
        finally:
            _flush()
    except InputError as error:
        say(f"Error: {error.text(spell)}")
        sys.exit(1)
    except OSError as error:
        if not isinstance(error, BrokenPipeError):  # As after `| head`, which is no fault.
            place = f" ({error.filename})" if error.filename else ""
            say(f"Error: {error.strerror or error}{place}. The output is not complete.")
        sys.exit(1)


def _flush() -> None:
    """Here a full disk behind `>` can still be explained, which it can't as Python exits."""
    try:
        sys.stdout.flush()
    except OSError:
        sys.stdout.close()
        raise
