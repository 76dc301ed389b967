"""`lrpd risk`."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from lrpd_core.cli.flags import prefixed, takes
from lrpd_core.cli.inputs import READING_FLAGS
from lrpd_core.cli.output import Overwrite, errors_of, in_flags, running, say, show_report, tell
from lrpd_core.cli.portfolio_inputs import (
    AsJson,
    Benchmark,
    LoadModel,
    ModelFile,
    in_panels,
    read_book,
    takes_portfolio,
)
from lrpd_core.cli.what_if import LimitsFile, exit_on_breach, scenario_flags
from lrpd_core.diagnostics import unsilenced
from lrpd_core.errors import InputError, Remedy
from lrpd_core.files import check_file, write_file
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
@takes("factors_options", dict, prefixed("factors", READING_FLAGS, repeatable=True))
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
        list[Path] | None, typer.Option(help="Factor or index returns, for betas. Repeatable.")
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
    from lrpd_core.report.risk_report import report_bytes, report_kind

    if out:
        report_kind(out)
        check_file(out, overwrite=overwrite)
    risk_model = load_model(model)
    books = {str(it): read_book(risk_model, it, "portfolio", options) for it in weights}
    tracked = None
    if benchmark:
        tracked = read_book(risk_model, benchmark, "benchmark", benchmark_options, options)
    if len(books) > 1:
        if factors or replay or limits or scenarios or horizon != 1:
            raise InputError(
                "--factors, --replay, --horizon, --limits and scenarios take one file of holdings. "
                "Run the command for each, or leave them out."
            )
        _compare(summarise(risk_model, books, tracked, confidence), out, overwrite, as_json)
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
    if out:
        write_file(out, report_bytes(result, report_kind(out), in_flags), overwrite=overwrite)
    if as_json:
        tell(result.findings, "Warning")
        print(json.dumps(risk_json(result, in_flags), indent=2))
    else:
        show_report(RISK_SECTIONS, result)
    if out:
        say(f"Wrote {out}.")
    exit_on_breach(result.limits)


def _compare(found: Any, out: Path | None, overwrite: bool, as_json: bool) -> None:
    from lrpd_core.report.portfolio import findings_json
    from lrpd_core.report.risk_report import document_bytes, report_kind
    from lrpd_core.report.sections import Section, Table

    table, findings = found[0].dropna(axis=1, how="all"), found[1]
    sections: dict[str, Section[None]] = {
        "summary": Section("Portfolios", lambda _: [Table(table, most=None), *unsilenced(findings)])
    }
    if out:
        write_file(
            out, document_bytes(sections, None, report_kind(out), in_flags), overwrite=overwrite
        )
    if as_json:
        tell(findings, "Warning")
        print(
            json.dumps(
                {"portfolios": table.to_dict("index")} | findings_json(findings, in_flags), indent=2
            )
        )
    else:
        show_report(sections, None)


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
