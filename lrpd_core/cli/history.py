"""`lrpd history`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from lrpd_core.cli.inputs import read_descriptions, read_inputs
from lrpd_core.cli.output import Overwrite, errors_of, progress_bar
from lrpd_core.cli.portfolio_inputs import Benchmark, MorePrices, deliver, in_panels, takes_books
from lrpd_core.readers.holdings_options import HoldingsOptions


@in_panels(
    "out benchmark sectors more start",
    {
        "The report": "since as_of confidence overwrite",
        "Speed": "cache jobs scheduler",
    },
)
@takes_books("flags", dict)
def history(
    prices: Annotated[Path, typer.Argument(metavar="PRICES", help="Prices or returns.")],
    holdings: Annotated[
        list[Path],
        typer.Argument(metavar="HOLDINGS...", help="A file with dates, or a statement a date."),
    ],
    *,
    benchmark: Benchmark = None,
    more: MorePrices = None,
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
    from lrpd_core.report import HISTORY_SECTIONS, Pack
    from lrpd_core.report.risk_report import report_kind

    if out:
        report_kind(out, overwrite)
    with errors_of("prices"):
        fits = Fits(*read_inputs([prices, *(more or ())], flags), **read_descriptions(flags))
    book = book_of(fits, holdings, options=options)
    with errors_of("benchmark"):
        own = replace(benchmark_options, fx=options.fx, quoted_in=options.quoted_in)
        against = book_of(fits, benchmark, "benchmark", own) if benchmark else None
    with progress_bar("Fitting each month end") as progress:
        running = {"n_jobs": jobs, "scheduler": scheduler, "progress": progress, "on_disk": cache}
        pack = Pack(history_of(fits, book, against, start, confidence, **running), since)
    deliver(HISTORY_SECTIONS, pack, None, out, overwrite, "--out PACK.xlsx")
