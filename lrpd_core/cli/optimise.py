"""`lrpd optimise`."""

import functools
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from lrpd_core.cli.output import Overwrite, in_flags, say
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
from lrpd_core.cli.what_if import LimitsFile, SharePrices
from lrpd_core.errors import InputError, as_flag
from lrpd_core.files import check_file, write_file
from lrpd_core.readers.holdings_options import HoldingsOptions

_LIMITS = "Limits (as 0.05 or 5%, or none)"
_limit = functools.partial(typer.Option, rich_help_panel=_LIMITS, metavar="SHARE")
_aim = functools.partial(typer.Option, rich_help_panel="Aim (by default, the least risk)")
_tradable = functools.partial(typer.Option, rich_help_panel="Tradable")
_SHARES = (
    "max_turnover", "max_sector_tilt", "max_sector_weight", "max_volatility", "max_tracking_error",
    "max_gross", "min_position", "min_trade",
)  # fmt: skip
_AS_GIVEN = "keep_missing", "dollar_neutral", "max_names", "account_value", "share_prices"


@in_panels(
    "current benchmark max_weight max_turnover out",
    {
        "Prices": "sectors prices as_of look_through",
        "Output": "as_json overwrite",
        _LIMITS: "limits keep_missing dollar_neutral",
        "Tradable": "share_prices",
    },
)
@takes_portfolio
def optimise(
    model: ModelFile,
    *,
    benchmark: Benchmark = None,
    current: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Holdings to trade from.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the weights and trades as CSV.")
    ] = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
    min_weight: Annotated[str, _limit(help="The least in one asset. Below 0 allows shorts.")] = "0",
    max_weight: Annotated[str, _limit(help="The most in one asset, as 0.05 or 5%.")] = "1",
    bound: Annotated[
        list[str] | None, _limit(metavar="TICKER=LOW:HIGH", help="One asset's own. Repeatable.")
    ] = None,
    max_turnover: Annotated[str, _limit(help="Of purchases plus sales, at most.")] = "none",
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
    limits: LimitsFile = None,
    exposure: Annotated[
        list[str] | None,
        _limit(metavar="FACTOR=LOW:HIGH", help="Less the benchmark's, if any. Repeatable."),
    ] = None,
    max_volatility: Annotated[str, _limit(help="Annual.")] = "none",
    max_tracking_error: Annotated[str, _limit(help="Annual.")] = "none",
    max_gross: Annotated[str, _limit(help="Of longs plus shorts, such as 160%.")] = "none",
    dollar_neutral: Annotated[
        bool, typer.Option("--dollar-neutral", help="Make the shorts equal the longs.")
    ] = False,
    expected_returns: Annotated[Path | None, _aim(help="Annual, by ticker, in a file.")] = None,
    risk_aversion: Annotated[float | None, _aim(help="Risk against return, as 5.")] = None,
    costs: Annotated[str | None, _aim(metavar="SHARE|FILE", help="Of a trade, as 0.1%.")] = None,
    risk_budgets: Annotated[str | None, _aim(metavar="equal|FILE", help="Shares of risk.")] = None,
    frontier: Annotated[bool, _aim("--frontier", help="Add the efficient frontier.")] = False,
    max_names: Annotated[int | None, _tradable(help="The most holdings.")] = None,
    min_position: Annotated[str, _tradable(metavar="SHARE", help="The smallest.")] = "none",
    min_trade: Annotated[str, _tradable(metavar="SHARE", help="The smallest.")] = "none",
    account_value: Annotated[float | None, _tradable(help="To trade whole shares of.")] = None,
    share_prices: SharePrices = None,
    options: HoldingsOptions,
    benchmark_options: HoldingsOptions,
    load_model: LoadModel,
) -> None:
    """Find the best portfolio within limits: least risk, a tracker, or for your own views."""
    given = locals()
    from lrpd_core.portfolio import Constraints, Objective, best_portfolio, read_limits
    from lrpd_core.portfolio.decisions.typed import exclusions, ranges, share
    from lrpd_core.report.optimised import OPTIMISED_SECTIONS, optimised_json, weights_csv
    from lrpd_core.report.sections import Medium

    shares: dict[str, Any] = {it: share(given[it], as_flag(it, None)) for it in _SHARES}
    asked = Constraints(
        (share(min_weight, "--min-weight"), share(max_weight, "--max-weight")),
        own_bounds=ranges(bound, "--bound"),
        sector_tilts=ranges(sector_tilt, "--sector-tilt"),
        exposures=ranges(exposure, "--exposure"),
        cash=share(cash, "--cash") or 0.0,
        limits=read_limits(limits),
        **{it: given[it] for it in _AS_GIVEN},
        **shares,
    )
    rates = costs if Path(costs or "").suffix[1:].isalpha() else share(costs or "", "--costs")
    aim = Objective(expected_returns, risk_aversion, rates, risk_budgets)
    if frontier and not expected_returns:
        raise InputError("A frontier needs your views. Give --expected-returns.")
    if out:
        if out.suffix.lower() in (".xlsx", ".xls", ".parquet", ".zip", ".html", ".json"):
            raise InputError(f"The weights are written as CSV, so name the file {out.stem}.csv.")
        check_file(out, overwrite=overwrite)
    risk_model = load_model(model)
    held = read_book(risk_model, current, "current portfolio", options)
    tracked = read_book(risk_model, benchmark, "benchmark", benchmark_options, options)
    asked = replace(asked, exclude=exclusions(exclude, risk_model))
    best = best_portfolio(risk_model, tracked, held, asked, aim)
    if out:
        write_file(out, weights_csv(best), overwrite=overwrite)
    told = (it for it in best.findings if it.kind != "calibration")
    wanted = {"frontier": replace(OPTIMISED_SECTIONS["frontier"], reach=Medium.TERMINAL)}
    answer = (told, optimised_json(best, in_flags, frontier)) if as_json else None
    deliver(OPTIMISED_SECTIONS | (wanted if frontier else {}), best, answer)
    if out:
        say(f"Wrote {out}.")
