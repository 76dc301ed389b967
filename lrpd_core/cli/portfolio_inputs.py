"""The model and the holdings that the portfolio commands share, declared once."""

import functools
import inspect
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast, get_args

import typer

from lrpd_core.cli.inputs import load_dataset
from lrpd_core.cli.output import say
from lrpd_core.data.options import ReturnOptions, options_from
from lrpd_core.errors import InputError, counted, name_some
from lrpd_core.model.settings import Method, Settings
from lrpd_core.readers.options import AmbiguousFile, DecimalMark, HoldingsOptions, HoldingsUnit

if TYPE_CHECKING:
    from lrpd_core.model.risk_model import RiskModel
    from lrpd_core.readers.holdings.read import Holdings

Command = Callable[..., None]
LoadModel = Callable[[Path], "RiskModel"]

_holdings = functools.partial(typer.Option, rich_help_panel="Holdings (detected unless set)")
_benchmark = functools.partial(typer.Option, rich_help_panel="Benchmark (detected unless set)")
# Holdings have flags of these names, so those of the prices start with --prices.
_SHARED_NAMES = ("unit", "decimal", "sheet", "encoding", "column")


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
    decimal: Annotated[DecimalMark | None, _holdings(help="The decimal mark.")] = None,
    sheet: Annotated[str | None, _holdings(help="The workbook's sheet.")] = None,
    encoding: Annotated[str | None, _holdings(help="Such as utf-8 or cp1252.")] = None,
) -> HoldingsOptions:
    return options_from(HoldingsOptions, locals())


def _flags_of(function: Callable[..., Any]) -> list[inspect.Parameter]:
    parameters = inspect.signature(function).parameters.values()
    return [it for it in parameters if it.kind == it.KEYWORD_ONLY]


def _expanding(
    name: str, flags: dict[str, inspect.Parameter], make: Callable[..., Any]
) -> Callable[[Command], Command]:
    """Replace a command's parameter `name` with `flags`, whose values `make` gets by their keys."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            made = make(**{key: arguments.pop(flag.name) for key, flag in flags.items()})
            command(**{name: made}, **arguments)

        own = [it for it in inspect.signature(command).parameters.values() if it.name != name]
        parameters = [*own, *flags.values()]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate


def _for_benchmark(flag: inspect.Parameter) -> inspect.Parameter:
    option = _benchmark(help=f"As --{flag.name.replace('_', '-')}.")
    annotation = cast(Any, Annotated)[get_args(flag.annotation)[0], option]
    return flag.replace(name=f"benchmark_{flag.name}", annotation=annotation)


def model_loader(own: tuple[str, ...] = ()) -> Callable[[Command], Command]:
    """`own` has the command's other flags whose names the prices' flags have too."""
    declared = {
        it.name: it.replace(name=f"prices_{it.name}") if it.name in _SHARED_NAMES + own else it
        for it in _flags_of(load_dataset)
    }
    return _expanding(
        "load_model", declared, lambda **flags: functools.partial(_load_model, declared, flags)
    )


_HOLDINGS_FLAGS = {it.name: it for it in _flags_of(_holdings_options)}
_BENCHMARK_FLAGS = {
    name: _for_benchmark(_HOLDINGS_FLAGS[name])
    for name in _HOLDINGS_FLAGS
    if name not in ("fx", "encoding")
}
takes_holdings_options = _expanding("options", _HOLDINGS_FLAGS, _holdings_options)
takes_benchmark_options = _expanding("benchmark_options", _BENCHMARK_FLAGS, _holdings_options)
takes_model_loader = model_loader()


def _load_model(
    declared: dict[str, inspect.Parameter], flags: dict[str, Any], path: Path
) -> "RiskModel":
    """An export as it is, or else the forecast model of a file of prices."""
    from lrpd_core.estimators.analysis import analyse
    from lrpd_core.explore.fit_cache import FitCache
    from lrpd_core.model.export import provenance, reopen
    from lrpd_core.model.storage import read_files
    from lrpd_core.portfolio.positions import checked_model

    if not path.exists():
        raise InputError(f"There is no {path}. Give a file of prices, or an exported model.")
    if _is_export(path):
        changed = [flag.name for key, flag in declared.items() if flags[key] != flag.default]
        if changed := [f"--{it.replace('_', '-')}" for it in changed if it != "periods_per_year"]:
            raise InputError(
                f"{path} is fitted already, so {name_some(changed)} can't change it. Give the "
                "prices in its place, or run lrpd fit again."
            )
        per_year = options_from(ReturnOptions, flags).periods_per_year
        risk_model = reopen(read_files(path), per_year)
    else:
        with flags_named({name: f"prices_{name}" for name in _SHARED_NAMES}):
            dataset = load_dataset([path], **flags)
        if dataset.findings:
            found = counted(len(dataset.findings), "finding")
            say(f"Note: {found} in all; lrpd returns lists those that touch no holding.")
        method = Method.FORECAST if dataset.has_returns else Method.ALT
        risk_model = analyse(FitCache(dataset), Settings(method)).risk_model
    say(provenance(risk_model))
    return checked_model(risk_model)


def _is_export(path: Path) -> bool:
    if path.is_dir() or not zipfile.is_zipfile(path):
        return path.is_dir()
    try:
        with zipfile.ZipFile(path) as archive:
            return any(name.endswith(("model.json", "loadings.csv")) for name in archive.namelist())
    except zipfile.BadZipFile:
        return True  # The export's reader explains that.


@contextmanager
def flags_named(flags: dict[str, str]) -> Iterator[None]:
    """A question names the flag that this command has for it."""
    try:
        yield
    except AmbiguousFile as error:
        raise AmbiguousFile(
            error.cause, flags.get(error.option, error.option), error.choices
        ) from None


def read_held(path: Path, options: HoldingsOptions, risk_model: "RiskModel") -> "Holdings":
    from lrpd_core.portfolio.positions import universe_of
    from lrpd_core.readers.holdings.read import read_statement

    holdings = read_statement(path, options, universe_of(risk_model))
    say(f"{holdings.source}: {' '.join(holdings.notes)}")
    return holdings


def read_benchmark(
    path: Path, own: HoldingsOptions, shared: HoldingsOptions, risk_model: "RiskModel"
) -> "Holdings":
    """The holdings' --column and --sheet hold here too, if the file has them."""
    own = replace(
        own, fx=shared.fx, encoding=shared.encoding, decimal=own.decimal or shared.decimal
    )
    borrowed = replace(own, column=own.column or shared.column, sheet=own.sheet or shared.sheet)
    with flags_named({key: flag.name for key, flag in _BENCHMARK_FLAGS.items()}):
        with suppress(AmbiguousFile):
            return read_held(path, borrowed, risk_model)
        return read_held(path, own, risk_model)
