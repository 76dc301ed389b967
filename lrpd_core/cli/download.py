"""`lrpd download`: prices from Yahoo into a wide file."""

import functools
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from lrpd_core.cli.output import Overwrite, progress_bar, say, tell
from lrpd_core.cli.portfolio_inputs import takes_holdings_options
from lrpd_core.errors import InputError, name_some
from lrpd_core.files import check_file, write_file
from lrpd_core.readers.holdings_options import HoldingsOptions

if TYPE_CHECKING:
    from lrpd_core.data.yahoo import Download

_which = functools.partial(Option, rich_help_panel="Which stocks")
_day = functools.partial(Option, formats=["%Y-%m-%d"])
_fetching = functools.partial(Option, rich_help_panel="Fetching")


@takes_holdings_options
def download(
    tickers: Annotated[
        list[str] | None, Argument(metavar="TICKER", help="Yahoo symbols, such as AAPL VOD.L.")
    ] = None,
    *,
    start: Annotated[datetime | None, _day(help="First day. Default: two years before.")] = None,
    end: Annotated[datetime | None, _day("--end", "--as-of", help="Default: yesterday.")] = None,
    out: Annotated[Path, Option(help="A .csv or .parquet file.")] = Path("prices.csv"),
    market_values: Annotated[
        Path | None, Option(help="Also write today's, as CSV: a benchmark by market value.")
    ] = None,
    overwrite: Overwrite = False,
    holdings: Annotated[
        list[Path] | None, _which(help="What this portfolio or benchmark holds. Repeatable.")
    ] = None,
    top: Annotated[int | None, _which(help="The N largest S&P 500 companies, up to 50.")] = None,
    whole_index: Annotated[bool, _which("--all", help="Every member of the S&P 500.")] = False,
    sector: Annotated[
        list[str] | None, _which(metavar="NAME", help="The members in a GICS sector. Repeatable.")
    ] = None,
    refresh_list: Annotated[
        bool, _which("--refresh-list", help="Fetch the live S&P 500 list first.")
    ] = False,
    partial: Annotated[
        bool, _fetching("--partial", help="If it stops short, write what arrived or is cached.")
    ] = False,
    refresh: Annotated[bool, _fetching("--refresh", help="Fetch cached prices again.")] = False,
    wait: Annotated[
        int, _fetching(min=0, metavar="SECONDS", help="The most to wait out rate limits, in all.")
    ] = 300,
    options: HoldingsOptions,
) -> None:
    """Download daily adjusted closes from Yahoo Finance.

    Tickers and the other choices of stocks add up. With none, it takes the S&P 500's 30 largest.
    """
    _check_destination(out, overwrite)
    if market_values:
        check_file(market_values, overwrite=overwrite)

    from lrpd_core.data import yahoo

    held = [symbol for file in holdings or () for symbol in _held_symbols(file, options)]
    symbols = _choose_symbols(tickers, held, 500 if whole_index else top, sector, refresh_list)
    first, last = yahoo.default_period(end.date() if end else None)
    with progress_bar("Downloading") as progress:
        result = yahoo.download(
            symbols,
            start.date() if start else first,
            last,
            refresh=refresh,
            max_wait=wait,
            progress=progress,
            waiting=_wait_announcer(),
        )

    for symbol, reason in result.failures.items():
        say(f"{symbol}: {reason}")
    written = (result.with_cached or result) if partial else result
    prices = written.prices
    if not prices.empty and (partial or not result.pending):
        files = written.files(out)
        for path in files:
            check_file(path, overwrite=overwrite)
        for path, content in files.items():
            write_file(path, content, overwrite=overwrite)
        tell(filter(None, [*written.diagnostics, written.outdated]))
        say(
            f"Wrote {name_some(files)}: {prices.shape[1]:,} of {len(symbols):,} tickers, "
            f"{len(prices):,} days, {prices.index[0]:%Y-%m-%d} to {prices.index[-1]:%Y-%m-%d}."
        )
    if result.pending:
        raise InputError(
            f"The download stopped with {len(result.pending):,} of {len(symbols):,} tickers to go "
            f"({name_some(result.pending)}). {result.stop_reason} Run the command again"
            f"{', without --refresh,' if refresh else ''} to resume."
            f"{'' if partial else _offer(result)}"
        )
    if prices.empty:
        raise InputError("No prices arrived, for the reasons above, so no file was written.")
    if market_values:
        from lrpd_core.model.tables import csv_bytes

        values, found = yahoo.download_market_values(list(prices.columns))
        write_file(market_values, csv_bytes(values.to_frame()), overwrite=overwrite)
        tell(found)
        say(f"Wrote {market_values}, for --benchmark and --market-values.")


def _offer(result: "Download") -> str:
    if result.with_cached and (outdated := result.with_cached.outdated):
        return f" {outdated.problem} Add --partial --wait 0 to write those with what has arrived."
    return "" if result.prices.empty else " Or add --partial to write what has arrived."


def _wait_announcer() -> Callable[[int], None]:
    """A line for each wait, not for each second of it."""
    before = 0

    def announce(seconds: int) -> None:
        nonlocal before
        if seconds > before:
            say(f"Yahoo is limiting requests. Resuming in {seconds} s; what arrived is cached.")
        before = seconds

    return announce


def _held_symbols(file: Path, options: HoldingsOptions) -> list[str]:
    from lrpd_core.portfolio.positions import held_symbols

    symbols = held_symbols(file, options)
    say(f"{file.name} holds {name_some(symbols, 10)}.")
    return symbols


def _choose_symbols(
    tickers: list[str] | None,
    held: list[str],
    top: int | None,
    sectors: list[str] | None,
    refresh_list: bool,
) -> list[str]:
    from lrpd_core.data.constituents import load_constituents, refresh_constituents
    from lrpd_core.tickers import parse_arguments

    symbols = parse_arguments(tickers) if tickers else []
    symbols += held
    if top is None and not symbols and not sectors:
        top = 30
    if top is not None or sectors or refresh_list:
        members = refresh_constituents() if refresh_list else load_constituents()
        say(f"S&P 500 list of {members.as_of}, from {members.source}.")
        if members.age_warning:
            say(f"Warning: {members.age_warning} Add --refresh-list to fetch today's.")
        symbols += [] if top is None else members.top(top)
        symbols += members.in_sectors(sectors) if sectors else []
    return list(dict.fromkeys(symbols))


def _check_destination(out: Path, overwrite: bool) -> None:
    if out.suffix.lower() not in (".csv", ".parquet"):
        raise InputError(f"Can't write prices to {out}. Name a file that ends in .csv or .parquet.")
    check_file(out, overwrite=overwrite)
    if not out.parent.is_dir():
        raise InputError(f"There is no folder {out.parent}. Create it, or choose another --out.")
