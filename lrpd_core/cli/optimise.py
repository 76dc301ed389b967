"""`lrpd optimise`."""

import functools
import json
from pathlib import Path
from typing import Annotated

import typer

from lrpd_core.cli.output import Overwrite, in_flags, say, show_report, tell
from lrpd_core.cli.portfolio_inputs import LoadModel, read_book, takes_portfolio
from lrpd_core.errors import InputError
from lrpd_core.files import check_file, write_file
from lrpd_core.readers.holdings_options import HoldingsOptions

_limit = functools.partial(
    typer.Option, rich_help_panel="Limits (as 0.05 or 5%, or none)", metavar="SHARE"
)


@takes_portfolio
def optimise(
    model: Annotated[
        Path,
        typer.Argument(metavar="MODEL-OR-PRICES", help="Prices to forecast from, or an export."),
    ],
    *,
    benchmark: Annotated[
        Path | None, typer.Option(help="Holdings to track. Without them, least volatility.")
    ] = None,
    current: Annotated[Path | None, typer.Option(help="Holdings to trade from.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the weights and trades as CSV.")
    ] = None,
    overwrite: Overwrite = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    min_weight: Annotated[str, _limit(help="Of each asset. Below 0 allows short sales.")] = "0",
    max_weight: Annotated[str, _limit(help="Of each asset.")] = "1",
    bound: Annotated[
        list[str] | None, _limit(metavar="TICKER=LOW:HIGH", help="One asset's own. Repeatable.")
    ] = None,
    max_turnover: Annotated[str, _limit(help="Of purchases plus sales, from --current.")] = "none",
    exclude: Annotated[
        list[str] | None, _limit(metavar="NAME", help="Tickers or sectors not to hold. Repeatable.")
    ] = None,
    sector_tilt: Annotated[
        list[str] | None,
        _limit(metavar="SECTOR=TILT", help="Such as Energy=2% or Energy=-1%:3%. Repeatable."),
    ] = None,
    max_sector_tilt: Annotated[
        str, _limit(help="Of other sectors, either way from the benchmark or equal weights.")
    ] = "none",
    max_sector_weight: Annotated[str, _limit(help="Of each sector.")] = "none",
    cash: Annotated[str, _limit(help="To leave uninvested.")] = "0",
    keep_missing: Annotated[
        bool, typer.Option("--keep-missing", help="Don't sell holdings that the model lacks.")
    ] = False,
    options: HoldingsOptions,
    benchmark_options: HoldingsOptions,
    load_model: LoadModel,
) -> None:
    """Find the portfolio of least risk, or least tracking error, within limits."""
    from lrpd_core.portfolio import Constraints, best_portfolio
    from lrpd_core.portfolio.optimise.typed import exclusions, ranges, share
    from lrpd_core.report.optimised import OPTIMISED_SECTIONS, optimised_json, weights_csv

    bounds = share(min_weight, "--min-weight"), share(max_weight, "--max-weight")
    own_bounds, tilts = ranges(bound, "--bound"), ranges(sector_tilt, "--sector-tilt")
    turnover, uninvested = share(max_turnover, "--max-turnover"), share(cash, "--cash") or 0.0
    most = (
        share(max_sector_tilt, "--max-sector-tilt"),
        share(max_sector_weight, "--max-sector-weight"),
    )
    if out:
        if out.suffix.lower() in (".xlsx", ".xls", ".parquet", ".zip", ".html", ".json"):
            raise InputError(f"The weights are written as CSV, so name the file {out.stem}.csv.")
        check_file(out, overwrite=overwrite)
    risk_model = load_model(model)
    held = current and read_book(risk_model, current, "current portfolio", options)
    tracked = benchmark and read_book(
        risk_model, benchmark, "benchmark", benchmark_options, options
    )
    excluded = exclusions(exclude, risk_model)
    asked = Constraints(
        bounds, turnover, excluded, tilts, *most, uninvested, keep_missing, own_bounds
    )
    best = best_portfolio(risk_model, tracked, held, asked)
    if out:
        write_file(out, weights_csv(best), overwrite=overwrite)
    if as_json:
        tell((it for it in best.findings if it.kind != "calibration"), "Warning")
        print(json.dumps(optimised_json(best, in_flags), indent=2))
    else:
        show_report(OPTIMISED_SECTIONS, best)
    if out:
        say(f"Wrote {out}.")
