"""`lrpd risk`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from lrpd_core.cli.flags import prefixed, takes
from lrpd_core.cli.inputs import READING_FLAGS
from lrpd_core.cli.output import Overwrite, errors_of, in_flags, running
from lrpd_core.cli.portfolio_inputs import (
    AsJson,
    Benchmark,
    LoadModel,
    ModelFile,
    deliver,
    in_panels,
    read_book,
    takes_portfolio,
)
from lrpd_core.cli.what_if import LimitsFile, exit_on_breach, scenario_flags
from lrpd_core.diagnostics import unsilenced
from lrpd_core.errors import InputError, Remedy
from lrpd_core.readers.holdings_options import HoldingsOptions
from lrpd_core.readers.options import ReadOptions


@in_panels(
    "benchmark sectors prices as_of out",
    {
        "Limits and scenarios": "limits scenarios shock replay",
        "Value at risk": "confidence horizon",
        "Output": "as_json overwrite",
        "Named factors and currencies": "look_through factors factors_start",
    },
)
@takes("factors_options", dict, prefixed("factors", READING_FLAGS, repeatable=True, hidden=True))
@takes("scenarios", scenario_flags)
@takes_portfolio
def risk(
    model: ModelFile,
    weights: Annotated[
        list[Path],
        typer.Argument(
            metavar="HOLDINGS...",
            help="A broker's or fund's file, or a list. Several give one table.",
        ),
    ],
    *,
    benchmark: Benchmark = None,
    confidence: Annotated[float, typer.Option(help="Such as 0.99.")] = 0.95,
    horizon: Annotated[int, typer.Option(help="In days, or in the periods of the prices.")] = 1,
    factors: Annotated[
        list[Path] | None,
        typer.Option(
            help="Factor or index returns, for betas. Repeatable. See also --factors-unit.",
            metavar="FILE",
        ),
    ] = None,
    factors_start: Annotated[
        str | None,
        typer.Option(metavar="YYYY-MM-DD", help="Start those betas on this date."),
    ] = None,
    replay: Annotated[
        list[str] | None,
        typer.Option(metavar="DATES", help="Replay 2020-03, or 2020-02-20:2020-03-23. Repeatable."),
    ] = None,
    limits: LimitsFile = None,
    out: Annotated[
        Path | None, typer.Option(metavar="REPORT", help="Also write a .html or .xlsx report.")
    ] = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
    options: HoldingsOptions,
    benchmark_options: HoldingsOptions,
    factors_options: dict[str, list[Any] | None],
    scenarios: dict[str, Any] | None,
    load_model: LoadModel,
) -> None:
    """Report a portfolio's risk, from prices or from an exported model."""
    from lrpd_core.portfolio import assess, named_series, summarise
    from lrpd_core.report.portfolio import RISK_SECTIONS, risk_json
    from lrpd_core.report.risk_report import report_kind
    from lrpd_core.report.sections import Part, Section, Table, findings_json

    if out:
        report_kind(out, overwrite)
    risk_model = load_model(model)
    books = {str(it): read_book(risk_model, it, "portfolio", options) for it in weights}
    tracked = read_book(risk_model, benchmark, "benchmark", benchmark_options, options)
    if len(books) > 1:
        if factors or replay or limits or scenarios or horizon != 1:
            raise InputError(
                "--factors, --replay, --horizon, --limits and scenarios take one file of holdings. "
                "Run the command for each, or leave them out."
            )
        table, findings = summarise(risk_model, books, tracked, confidence)
        table = table.dropna(axis=1, how="all")
        against = table.attrs["beta_against"]
        printed = {"portfolios": table.to_dict("index"), "beta_against": against}
        printed |= findings_json(findings, in_flags)
        text = f"Beta is to {against}. Shares are of the variance."
        parts: list[Part] = [Table(table, most=None), text, *unsilenced(findings)]
        section = Section[None]("Portfolios", lambda _: parts)
        deliver({"": section}, None, (findings, printed) if as_json else None, out, overwrite)
        return
    (held,) = books.values()
    with errors_of("factors"):
        named = [named_series(*it) for it in _with_options(factors or [], factors_options)]
    result = assess(
        risk_model,
        held,
        tracked,
        confidence,
        horizon,
        factors=named,
        factors_start=factors_start,
        replay=replay or (),
        limits=limits,
        scenarios=scenarios,
    )
    answer = (result.findings, risk_json(result, in_flags)) if as_json else None
    deliver(RISK_SECTIONS, result, answer, out, overwrite)
    exit_on_breach(result.limits)


def _with_options(
    files: list[Path], flags: dict[str, list[Any] | None]
) -> Iterator[tuple[Path, ReadOptions]]:
    """A flag is given once for all the files, or once for each. A text file has no sheet."""
    given = {name: values for name, values in flags.items() if values}
    for name, values in given.items():
        if not files or len(values) not in (1, len(files)):
            raise InputError(Remedy(f"Give {{{name}}} once, or once for each file of {{factors}}."))
    for number, file in enumerate(files):
        own = {name: values[number % len(values)] for name, values in given.items()}
        own["as_of"] = running.as_of
        is_text = len(files) > 1 and file.suffix.lower() in (".csv", ".tsv", ".txt")
        yield file, ReadOptions(**own | ({"sheet": None} if is_text else {}))
