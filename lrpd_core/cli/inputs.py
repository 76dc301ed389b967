"""The data arguments that commands share, declared once."""

import functools
from collections.abc import Callable
from dataclasses import fields
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lrpd_core.cli.flags import flags_of, prefixed, takes
from lrpd_core.cli.output import errors_of, say, tell
from lrpd_core.data.options import Duplicates, Frequency, ReturnOptions, options_from
from lrpd_core.diagnostics import Severity
from lrpd_core.readers.options import DateOrder, DecimalMark, Holds, ReadOptions, Unit

if TYPE_CHECKING:
    from lrpd_core.data.load import Dataset, RawTable, Sectors

_reading = functools.partial(typer.Option, rich_help_panel="Reading (detected unless set)")
_returns = functools.partial(typer.Option, rich_help_panel="Returns")
_cleaning = functools.partial(typer.Option, rich_help_panel="Cleaning")
_about = functools.partial(typer.Option, rich_help_panel="Named factors and currencies")
_day = functools.partial(_returns, formats=["%Y-%m-%d"])
_LISTS = "market_values", "characteristics", "currencies"
_OF_ANY_FILE = "sheet", "encoding", "decimal", "date_order", "column"
_OWN_FLAGS = (
    "Each further file has reading flags of its own, such as --sectors-sheet, "
    "--market-values-column or --fx-date-order."
)


def load_dataset(
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="FILE",
            help="Prices, returns or a matrix: CSV, Excel or Parquet. Default: the offline sample.",
        ),
    ] = None,
    *,
    sectors: Annotated[
        Path | None, typer.Option(help=f"Tickers, sectors and any industries. {_OWN_FLAGS}")
    ] = None,
    market_values: Annotated[Path | None, _about(help="Tickers and market values.")] = None,
    characteristics: Annotated[
        Path | None, _about(help="Tickers, and a column for each factor of your own.")
    ] = None,
    base: Annotated[str | None, _about(metavar="CCY", help="Convert to this currency.")] = None,
    currencies: Annotated[Path | None, _about(help="Tickers and their currencies.")] = None,
    fx: Annotated[
        Path | None, _about(help="Dates by currencies, in the base per unit. Default: Yahoo's.")
    ] = None,
    hedged: Annotated[bool, _about("--hedged", help="Hedge every currency into --base.")] = False,
    holds: Annotated[
        Holds | None, _reading(help=f"One of {', '.join(Holds)}.", metavar="KIND")
    ] = None,
    unit: Annotated[Unit | None, _reading(help="The unit of returns: 0.01 or 1 for 1%.")] = None,
    date_order: Annotated[
        DateOrder | None, _reading(help="day-first, month-first or year-first.", metavar="ORDER")
    ] = None,
    decimal: Annotated[DecimalMark | None, _reading(help="The decimal mark.")] = None,
    sheet: Annotated[str | None, _reading(help="The workbook's sheet.")] = None,
    encoding: Annotated[str | None, _reading(help="Such as utf-8 or cp1252.")] = None,
    column: Annotated[
        str | None, _reading(help="The field to use, such as Close; each, if all are assets.")
    ] = None,
    as_of: Annotated[datetime | None, _day(help="Use nothing that is dated later.")] = None,
    start: Annotated[datetime | None, _day(help="The first return's date.")] = None,
    end: Annotated[datetime | None, _day(help="The last return's date.")] = None,
    frequency: Annotated[
        Frequency | None,
        _returns(
            help="Daily, weekly, monthly or quarterly. Default: as the dates are.", metavar="NAME"
        ),
    ] = None,
    log: Annotated[bool, _returns("--log", help="Log returns, not simple ones.")] = False,
    min_observations: Annotated[
        int | None, _cleaning(help="Leave out assets with fewer returns. Default: 60 daily ones.")
    ] = None,
    mask_jumps: Annotated[
        bool, _cleaning("--mask-jumps", help="Treat likely splits and errors as missing.")
    ] = False,
    mask_extremes: Annotated[
        bool, _cleaning("--mask-extremes", help="Treat other extreme moves as missing.")
    ] = False,
    mask_stale: Annotated[
        bool, _cleaning("--mask-stale", help="Treat runs of unchanged prices as missing.")
    ] = False,
    rescale_units: Annotated[
        bool, _cleaning("--rescale-units", help="Undo a switch of unit, as from pence to pounds.")
    ] = False,
    keep_filled_days: Annotated[
        bool, _cleaning("--keep-filled-days", help="Keep dates that look like no trading day.")
    ] = False,
    duplicates: Annotated[
        Duplicates, _cleaning(help="Which value counts where a date is repeated.")
    ] = Duplicates.LAST,
    exclude: Annotated[
        list[str] | None, _cleaning(help="Leave out this asset. May be repeated.", metavar="TICKER")
    ] = None,
    periods_per_year: Annotated[
        float | None, _returns(help="For annual figures. Default: from the dates.")
    ] = None,
    **of_others: Any,
) -> "Dataset":
    flags = locals() | of_others
    from lrpd_core.data.descriptions import described
    from lrpd_core.data.load import load

    table, options, sector_of = read_inputs(files, flags)
    return described(load(table, options=options, sectors=sector_of), **read_descriptions(flags))


def read_inputs(
    files: list[Path] | None, flags: dict[str, Any]
) -> "tuple[RawTable, ReturnOptions, Sectors]":
    from lrpd_core.data.load import offline_sample, read
    from lrpd_core.readers.sectors import read_sectors

    if not files:
        say("No file given: using the offline sample.")
    options = options_from(ReturnOptions, flags)
    sectors = _read_other("sectors", flags, read_sectors)
    return read(files or offline_sample(), options_from(ReadOptions, flags)), options, sectors


def read_descriptions(flags: dict[str, Any]) -> dict[str, Any]:
    """The keywords of `described`."""
    from lrpd_core.data.load import read
    from lrpd_core.readers.sectors import read_characteristics

    known = {name: _read_other(name, flags, read_characteristics) for name in _LISTS}
    known["fx"] = _read_other("fx", flags, read, holds=Holds.PRICES)
    return known | {"base": flags["base"], "hedged": flags["hedged"]}


def _read_other(name: str, flags: dict[str, Any], read: Callable[..., Any], **fixed: Any) -> Any:
    options = ReadOptions(**{it: flags[f"{name}_{it}"] for it in _OF_ANY_FILE}, **fixed)
    with errors_of(name):
        return flags[name] and read(flags[name], options)


def _load_and_tell(**flags: Any) -> "Dataset":
    dataset = load_dataset(**flags)
    say(f"{dataset.source}: {dataset.summary}")
    tell((it for it in dataset.diagnostics if it.severity == Severity.NOTE), routine=True)
    tell(dataset.findings)
    return dataset


DATA_FLAGS = {name: it for name, it in flags_of(load_dataset).items() if name != "of_others"}
for _name in ("sectors", *_LISTS, "fx"):
    _own = prefixed(_name, {it: DATA_FLAGS[it] for it in _OF_ANY_FILE}, hidden=True)
    DATA_FLAGS |= {it.name: it for it in _own.values()}
READING_FLAGS = {it.name: DATA_FLAGS[it.name] for it in fields(ReadOptions) if it.name != "as_of"}
# Annotate the command's parameter `dataset` with the text "Dataset".
takes_dataset = takes("dataset", _load_and_tell, DATA_FLAGS)
