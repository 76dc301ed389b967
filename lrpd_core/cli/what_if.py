"""`lrpd whatif`, and the flags for limits and scenarios that other commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lrpd_core.cli.output import in_flags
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
from lrpd_core.readers.holdings_options import HoldingsOptions

if TYPE_CHECKING:
    import pandas as pd

BREACHED = 3  # 1 is an error, and 2 a slip in the command itself.

LimitsFile = Annotated[Path | None, typer.Option(metavar="FILE", help="A TOML file of limits.")]
SharePrices = Annotated[
    Path | None, typer.Option(metavar="FILE", help="By ticker, in place of the last prices.")
]


def scenario_flags(
    scenarios: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A TOML file of scenarios.")
    ] = None,
    shock: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=RETURN",
            help="Of a ticker, factor or series. Repeatable. Portfolio=-10% asks how to lose that.",
        ),
    ] = None,
) -> dict[str, Any] | None:
    from lrpd_core.portfolio.decisions.scenarios import read_scenarios
    from lrpd_core.portfolio.decisions.typed import named

    given = read_scenarios(scenarios) if scenarios else {}
    return given | ({"Your shock": named(shock, "--shock")} if shock else {}) or None


def exit_on_breach(limits: "pd.DataFrame | None") -> None:
    if limits is not None and limits["breached"].any():
        raise typer.Exit(BREACHED)


@in_panels(
    "trade hedge_with benchmark limits prices",
    {
        "Trades in money or shares": "account_value share_prices",
        "Prices": "sectors as_of look_through",
        "Output": "as_json",
    },
)
@takes_portfolio
def whatif(
    model: ModelFile,
    weights: Annotated[Path, typer.Argument(metavar="HOLDINGS", help="As for lrpd risk.")],
    *,
    trade: Annotated[
        list[str] | None,
        typer.Option(metavar="TICKER=SIZE", help="Such as KO=-2%, 'KO=$500', KO=40sh. Repeatable."),
    ] = None,
    hedge_with: Annotated[
        list[str] | None, typer.Option(metavar="TICKER", help="Hedge best with these. Repeatable.")
    ] = None,
    benchmark: Benchmark = None,
    limits: LimitsFile = None,
    account_value: Annotated[float | None, typer.Option(help="If the holdings state none.")] = None,
    share_prices: SharePrices = None,
    as_json: AsJson = False,
    options: HoldingsOptions,
    benchmark_options: HoldingsOptions,
    load_model: LoadModel,
) -> None:
    """Try trades or a hedge, and list the five trades that cut risk most."""
    from lrpd_core.portfolio import assess, read_limits, tried
    from lrpd_core.portfolio.decisions.typed import exclusions, named
    from lrpd_core.report.what_if import WHAT_IF_SECTIONS, what_if_json

    trades, stated = named(trade, "--trade"), read_limits(limits)
    risk_model = load_model(model)
    held = read_book(risk_model, weights, "portfolio", options)
    tracked = read_book(risk_model, benchmark, "benchmark", benchmark_options, options)
    hedges = exclusions(hedge_with, risk_model)
    before = assess(risk_model, held, tracked)
    result = tried(before, trades, hedges, stated, account_value, share_prices)
    answer = (result.findings, what_if_json(result, in_flags)) if as_json else None
    deliver(WHAT_IF_SECTIONS, result, answer)
    exit_on_breach(result.limits)
