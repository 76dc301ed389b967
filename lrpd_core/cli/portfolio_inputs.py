"""The model and the holdings that the portfolio commands share, declared once."""

import copy
import functools
import inspect
import json
import zipfile
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast, get_args

import typer

from lrpd_core.cli.flags import Command, flags_of, prefixed, takes
from lrpd_core.cli.inputs import DATA_FLAGS, load_dataset
from lrpd_core.cli.output import detail, errors_of, in_flags, running, say, show_report, spell, tell
from lrpd_core.data.options import ReturnOptions, options_from
from lrpd_core.diagnostics import Finding
from lrpd_core.errors import InputError, name_some
from lrpd_core.files import write_file
from lrpd_core.readers.holdings_options import (
    HoldingsOptions,
    HoldingsUnit,
    parse_quotes,
    parse_rates,
)
from lrpd_core.readers.options import DecimalMark

if TYPE_CHECKING:
    from lrpd_core.model.risk_model import RiskModel

LoadModel = Callable[[Path], "RiskModel"]
ModelFile = Annotated[
    Path, typer.Argument(metavar="MODEL-OR-PRICES", help="Prices, or a model that lrpd fit saved.")
]
Benchmark = Annotated[
    Path | None,
    typer.Option(metavar="FILE-OR-TICKER", help="An index's holdings, or a ticker such as SPY."),
]
MorePrices = Annotated[
    list[Path] | None,
    typer.Option("--prices", metavar="FILE", help="A further file of prices. Repeatable."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]

_HOLDINGS = "Holdings (detected unless set; for the benchmark, --benchmark-table and so on)"
_holdings = functools.partial(typer.Option, rich_help_panel=_HOLDINGS)


def _holdings_options(
    *,
    table: Annotated[str | None, _holdings(help="The table, by its number or title.")] = None,
    ticker_column: Annotated[str | None, _holdings(help="The column of tickers.")] = None,
    column: Annotated[
        str | None, _holdings(help="The column of weights, values or shares.")
    ] = None,
    unit: Annotated[HoldingsUnit | None, _holdings(help="What that column counts.")] = None,
    account: Annotated[str | None, _holdings(help="One account. Default: all, by value.")] = None,
    date: Annotated[str | None, _holdings(help="One date of several, or all.")] = None,
    fx: Annotated[
        list[str] | None, _holdings(metavar="CCY=RATE", help="Such as JPY=0.0067. Repeatable.")
    ] = None,
    quoted_in: Annotated[
        list[str] | None,
        _holdings(
            metavar="TICKER=CCY", help="A price's currency: VOD.L=GBX, or GBX for all in doubt."
        ),
    ] = None,
    decimal: Annotated[DecimalMark | None, _holdings(help="The decimal mark.")] = None,
    sheet: Annotated[str | None, _holdings(help="The workbook's sheet.")] = None,
    encoding: Annotated[str | None, _holdings(help="Such as utf-8 or cp1252.")] = None,
) -> HoldingsOptions:
    parsed = {"fx": parse_rates(*fx or ()), "quoted_in": parse_quotes(*quoted_in or ())}
    return options_from(HoldingsOptions, locals() | parsed)


_HOLDINGS_FLAGS = flags_of(_holdings_options)
_OWN_FLAGS = {name: it for name, it in _HOLDINGS_FLAGS.items() if name not in ("fx", "quoted_in")}
takes_holdings_options = takes("options", _holdings_options)


def in_panels(first: str, panels: dict[str, str]) -> Callable[[Command], Command]:
    """Open --help with the flags named in `first`, then the `panels`, and then all the others."""
    groups = {"Options": first, **panels}
    titles = {name: title for title, names in groups.items() for name in names.split()}

    def moved(flag: inspect.Parameter) -> inspect.Parameter:
        kind, option = get_args(flag.annotation)
        option = copy.copy(option)
        option.rich_help_panel = titles[flag.name]
        return flag.replace(annotation=cast(Any, Annotated)[kind, option])

    def decorate(command: Command) -> Command:
        flags = flags_of(command)
        ordered = [*(moved(flags.pop(name)) for name in titles), *flags.values()]
        command.__signature__ = inspect.Signature(ordered)  # type: ignore[attr-defined]
        command.__annotations__ = {it.name: it.annotation for it in ordered}
        return command

    return decorate


def takes_books(
    name: str, make: Callable[..., Any], more: Any = ()
) -> Callable[[Command], Command]:
    """Add the flags behind `options` and `benchmark_options`, and the prices' behind `name`.

    A flag of the prices whose name is taken starts with --prices.
    """

    def decorate(command: Command) -> Command:
        of_benchmark = prefixed("benchmark", _OWN_FLAGS, hidden=True)
        command = takes_holdings_options(command)
        command = takes("benchmark_options", _holdings_options, of_benchmark)(command)
        flags = {
            key: it.replace(name=f"prices_{key}") if key in flags_of(command) else it
            for key, it in DATA_FLAGS.items()
            if key != "files"
        }
        return takes(name, make, flags | dict(more))(command)

    return decorate


def _loader(
    *,
    prices: MorePrices = None,
    look_through: Annotated[
        list[str] | None,
        typer.Option(metavar="FUND=FILE", help="A fund's holdings. Default: from its returns."),
    ] = None,
    **flags: Any,
) -> LoadModel:
    def load_model(path: Path) -> "RiskModel":
        from lrpd_core.portfolio.positions import with_funds

        pairs = [it.partition("=") for it in look_through or ()]
        if not all(fund and file for fund, _, file in pairs):
            raise InputError("Give --look-through a fund and its file, as SPY=holdings.xlsx.")
        funds = {fund: Path(file) for fund, _, file in pairs}
        return with_funds(_load_model(flags, path, prices or []), funds)

    return load_model


_MORE_FLAGS = {name: it for name, it in flags_of(_loader).items() if name != "flags"}
takes_portfolio = takes_books("load_model", _loader, _MORE_FLAGS)


def _load_model(flags: dict[str, Any], path: Path, more: list[Path]) -> "RiskModel":
    """An export as it is, or else the forecast model of a file of prices."""
    from lrpd_core.estimators import Settings, fit
    from lrpd_core.model.risk_model import RiskModel
    from lrpd_core.model.storage import read_files
    from lrpd_core.portfolio.positions import checked_model

    if not path.exists():
        raise InputError(f"There is no {path}. Give a file of prices, or an exported model.")
    running.as_of = flags["as_of"] and flags["as_of"].date()
    if _is_export(path):
        changed = [key for key, value in flags.items() if value != DATA_FLAGS[key].default]
        changed += ["prices"] * bool(more)
        if changed := [
            spell(it, None, "prices") for it in changed if it not in ("periods_per_year", "as_of")
        ]:
            raise InputError(
                f"{path} is fitted already, so {name_some(changed)} can't change it. Give the "
                "prices in its place, or run lrpd fit again."
            )
        per_year = options_from(ReturnOptions, flags).periods_per_year
        risk_model = RiskModel.from_files(read_files(path), per_year)
        if running.as_of and (risk_model.record.data.end or "9999") > str(running.as_of):
            raise InputError(
                f"{path} may know prices after {running.as_of}. Give the prices in its place."
            )
    else:
        with errors_of("prices"):
            dataset = load_dataset([path, *more], **flags)
        detail(f"{dataset.source}: {dataset.summary}")
        tell(dataset.diagnostics, routine=True)
        risk_model = fit(dataset, Settings("forecast" if dataset.has_returns else "alt"))
    return checked_model(risk_model)


def _is_export(path: Path) -> bool:
    if path.is_dir() or not zipfile.is_zipfile(path):
        return path.is_dir()
    try:
        with zipfile.ZipFile(path) as archive:
            return any(name.endswith(("model.json", "loadings.csv")) for name in archive.namelist())
    except zipfile.BadZipFile:
        return True  # The export's reader explains that.


def read_book(
    risk_model: "RiskModel",
    path: Path | None,
    role: str,
    options: HoldingsOptions,
    shared: HoldingsOptions | None = None,
) -> Any:
    """The `Positions` in a file, or None without one."""
    from lrpd_core.portfolio import positions_on
    from lrpd_core.portfolio.positions import positions

    if path is None:
        return None
    with errors_of(role):
        book = running.as_of and positions_on(risk_model, path, role, options, running.as_of)
        book = book or positions(risk_model, path, role, options, shared=shared)
    detail(f"{path.name}: {' '.join(book.notes)}")
    return book


def deliver(
    sections: Mapping[str, Any],
    result: Any,
    as_json: tuple[Iterable[Finding], dict[str, Any]] | None = None,
    out: Path | None = None,
    overwrite: bool = False,
    rest: str = "--json",
) -> None:
    """Write any report, and print it. Or print JSON, after its findings."""
    from lrpd_core.report import report_bytes

    if out:
        content = report_bytes(result, out.suffix.lower(), in_flags, sections)
        write_file(out, content, overwrite=overwrite)
    if as_json:
        tell(as_json[0], "Warning")
        print(json.dumps(as_json[1], indent=2))
    else:
        show_report(sections, result, rest)
    if out:
        say(f"Wrote {out}.")
