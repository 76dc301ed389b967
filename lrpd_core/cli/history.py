"""`lrpd history`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from lrpd_core.cli.flags import prefixed, takes
from lrpd_core.cli.inputs import DATA_FLAGS, read_descriptions, read_inputs
from lrpd_core.cli.output import Overwrite, errors_of, in_flags, progress_bar, say, show_report
from lrpd_core.cli.portfolio_inputs import (
    _HOLDINGS_FLAGS,
    _OWN_FLAGS,
    Benchmark,
    _holdings_options,
    in_panels,
    takes_holdings_options,
)
from lrpd_core.files import check_file, write_file
from lrpd_core.readers.holdings_options import HoldingsOptions

_PRICE_FLAGS = {
    name: it.replace(name=f"prices_{name}") if name in (*_HOLDINGS_FLAGS, "start") else it
    for name, it in DATA_FLAGS.items()
    if name != "files"
}


@in_panels(
    "out benchmark sectors more start",
    {
        "The report": "since as_of confidence overwrite",
        "Speed": "cache jobs scheduler",
    },
)
@takes("flags", dict, _PRICE_FLAGS)
@takes("benchmark_options", _holdings_options, prefixed("benchmark", _OWN_FLAGS))
@takes_holdings_options
def history(
    prices: Annotated[Path, typer.Argument(metavar="PRICES", help="Prices or returns.")],
    holdings: Annotated[
        list[Path],
        typer.Argument(metavar="HOLDINGS...", help="A file with dates, or a statement a date."),
    ],
    *,
    benchmark: Benchmark = None,
    more: Annotated[
        list[Path] | None, typer.Option("--prices", help="A further file of prices. Repeatable.")
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="Default: the holdings' first date, or five years ago."),
    ] = None,
    since: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="Explain from this close. Default: the last month end."),
    ] = None,
    confidence: Annotated[float, typer.Option(help="For the value at risk.")] = 0.95,
    out: Annotated[
        Path | None, typer.Option(metavar="PACK", help="Write the pack, as .html or .xlsx.")
    ] = None,
    overwrite: Overwrite = False,
    cache: Annotated[bool, typer.Option(help="Keep the fits on disk for the next run.")] = True,
    jobs: Annotated[
        int | None, typer.Option(help="Processes. Default: one a core, if that is quicker.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Fit on this Dask cluster.")
    ] = None,
    options: HoldingsOptions,
    benchmark_options: HoldingsOptions,
    flags: dict[str, Any],
) -> None:
    """Report risk at every month end, what changed it, the return, and how the model did."""
    from lrpd_core.portfolio import Fits, book_of, history_of
    from lrpd_core.report.history import HISTORY_SECTIONS, Pack
    from lrpd_core.report.risk_report import report_bytes, report_kind

    if out:
        report_kind(out)
        check_file(out, overwrite=overwrite)
    with errors_of("prices"):
        fits = Fits(*read_inputs([prices, *(more or ())], flags), **read_descriptions(flags))
    book = book_of(fits, holdings, options=options)
    with errors_of("benchmark"):
        own = replace(benchmark_options, fx=options.fx, quoted_in=options.quoted_in)
        against = book_of(fits, benchmark, "benchmark", own) if benchmark else None
    with progress_bar("Fitting each month end") as progress:
        running = {"n_jobs": jobs, "scheduler": scheduler, "progress": progress, "on_disk": cache}
        pack = Pack(history_of(fits, book, against, start, confidence, **running), since)
    if out:
        write_file(out, report_bytes(pack, report_kind(out), in_flags), overwrite=overwrite)
    show_report(HISTORY_SECTIONS, pack, "--out PACK.xlsx")
    if out:
        say(f"Wrote {out}.")
