"""A user's holdings, on the assets of a risk model."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import chain
from os import PathLike
from os.path import isfile
from pathlib import Path
from typing import Any, TypeAlias, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lrpd_core.arrays import as_floats
from lrpd_core.data.constituents import known_sectors, load_constituents
from lrpd_core.data.load import is_file, options_from
from lrpd_core.diagnostics import Finding, Severity, note, warn
from lrpd_core.errors import InputError, Remedy, name_some
from lrpd_core.labels import by_name
from lrpd_core.model.risk_model import RiskModel
from lrpd_core.readers.holdings import (
    AS_GIVEN,
    Holdings,
    Universe,
    check_total,
    held_tickers,
    read_statement,
)
from lrpd_core.readers.holdings_options import SHARED_OPTIONS
from lrpd_core.readers.holdings_options import HoldingsOptions as HoldingsOptions
from lrpd_core.readers.holdings_options import parse_quotes as parse_quotes
from lrpd_core.readers.holdings_options import parse_rates as parse_rates
from lrpd_core.readers.options import AmbiguousFile
from lrpd_core.tickers import match_tickers, yahoo_symbol

File: TypeAlias = Path | tuple[str, bytes]
ByTicker: TypeAlias = "pd.Series[float] | Mapping[str, float]"
Weights: TypeAlias = "ByTicker | ArrayLike | File | Holdings | Positions"

_MISSING_NAMED = 20


@dataclass(frozen=True, eq=False)
class Positions:
    """`weights` has every asset of the model; `missing` has the holdings that it lacks."""

    weights: "pd.Series[float]"
    missing: "pd.Series[float]"
    findings: tuple[Finding, ...]
    basis: str
    cash: float
    statement: Holdings | None
    name: str = ""  # Its ticker, if it is one asset, or else its file.

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(str(it) for it in self.findings if it.severity == Severity.NOTE)

    @property
    def coverage(self) -> float:
        """The share of the gross weight that the model has."""
        known, lacking = self.weights.abs().sum(), self.missing.abs().sum()
        return float(known / (known + lacking)) if lacking else 1.0


# Many portfolios meet one model, whose spellings are then worked out once.
_last_universe = lru_cache(1)(Universe)


def _universe_of(risk_model: RiskModel) -> Universe:
    is_american = known_sectors(risk_model.assets) is not None
    quoted = () if risk_model.currencies is None else risk_model.currencies.dropna().items()
    known = {str(asset): currency for asset, currency in quoted}
    return Universe(tuple(risk_model.assets), risk_model.last_prices, is_american, known)


def held_symbols(file: File, options: HoldingsOptions) -> list[str]:
    """What to download. The index's members help to find the column of tickers."""
    members = Universe(tuple(load_constituents().table.index), us_listed=True)
    if not (tickers := held_tickers(file, options, members)):
        raise InputError("The holdings name no stock or fund. Add a column headed ticker.")
    return list(dict.fromkeys(map(yahoo_symbol, tickers)))


def read_holdings(
    file: str | PathLike[str],
    risk_model: RiskModel | None = None,
    *,
    table: str | None = None,
    ticker_column: str | None = None,
    column: str | None = None,
    unit: str | None = None,
    account: str | None = None,
    date: str | None = None,
    fx: Mapping[str, float] | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    quoted_in: Mapping[str, str] | str | None = None,
) -> "pd.Series[float]":
    """Decimal weights from a broker's or a fund's file, under the model's names, without the cash.

    Each finding is a `DataWarning`. `attrs` has the `notes`, the `cash`, and the `basis` that the
    weights are shares of. While they are unchanged, a report on them shows the file's rows.
    The options are detected unless set.

    file: A CSV, Excel or Parquet file, or lines of text such as AAPL 10%.
    risk_model: Gives the tickers their spelling, and values share counts at its last prices.
    table: One table of several, by its number or title.
    ticker_column, column: The headers of the tickers, and of the weights, values or shares.
    unit: What that column counts: "decimal", "percent", "amount" or "shares".
    account: One account. By default all are combined, by value.
    date: One date of several, or "all" to add them up. By default the latest.
    fx: What one unit of each other currency is worth, as {"JPY": 0.0067}.
    decimal, sheet, encoding: The decimal mark, "point" or "comma"; the workbook's sheet; the
        text's encoding.
    quoted_in: The currency of a price where it may be a minor unit, as {"VOD.L": "GBX"}.
    """
    given = {it: str(value) for it, value in locals().items() if value is not None}
    try:
        path, rates = Path(file), {str(it): float(rate) for it, rate in (fx or {}).items()}
    except (TypeError, ValueError, AttributeError):
        raise InputError('Give the path of a file, and any rates as fx={"JPY": 0.0067}.') from None
    units = quoted_in if isinstance(quoted_in, Mapping) else parse_quotes(given.get("quoted_in"))
    units = {str(name): str(unit) for name, unit in units.items()}
    options = options_from(HoldingsOptions, given | {"fx": rates, "quoted_in": units})
    universe = Universe() if risk_model is None else _universe_of(checked_model(risk_model))
    read = read_statement(path, options, universe)
    warn(*(positions(risk_model, read) if risk_model else read).findings)
    weights = read.weights.copy()
    # As text, since pandas copies, compares and stores whatever is in attrs.
    weights.attrs = {"notes": read.notes, "cash": read.cash, "basis": read.basis}
    weights.attrs["statement"] = read.to_json()
    return weights


def checked_model(risk_model: object) -> RiskModel:
    """Refuse what is no risk model, and one of correlations."""
    if not isinstance(risk_model, RiskModel):
        raise InputError(
            f"A {type(risk_model).__name__} is no RiskModel. Make one with fit_risk_model, "
            "or open an export with RiskModel.load(path)."
        )
    has_unit_variances = np.allclose(risk_model.model.diagonal(), 1, atol=0.02)
    if risk_model.holds == "correlation" or (has_unit_variances and not risk_model.holds):
        raise InputError(
            "This model was fitted to a correlation matrix, so it has no volatilities and can't "
            "give a portfolio's risk. Fit prices, returns or a covariance matrix."
        )
    return risk_model


def positions(
    risk_model: RiskModel,
    given: Weights,
    role: str = "portfolio",
    options: HoldingsOptions | None = None,
    *,
    shared: HoldingsOptions | None = None,
    choices: dict[str, tuple[str, ...]] | None = None,
) -> Positions:
    """From a file, typed lines or weights. A name fits if it spells one asset: brk.b is BRK-B.

    A benchmark borrows from the holdings' options, which are `shared`. `choices` is filled with
    the file's tables, columns, accounts and dates, even if reading fails.
    """
    if isinstance(given, Positions):
        if given.weights.index.equals(risk_model.assets):
            return given
        given = given.statement or pd.concat([given.weights[given.weights != 0], given.missing])
    funds = risk_model.descriptors.funds
    if ticker := _as_ticker(given, chain(risk_model.assets, funds), role):
        given = {ticker: 1.0}
    if file := _as_file(given, role):
        options, rates = options or HoldingsOptions(), risk_model.descriptors.last_rates
        universe = _universe_of(risk_model)
        try:
            given = _read(file, options, shared, universe, choices)
        except InputError:  # Perhaps for want of rates, which a converted model has.
            if options.fx or (shared and shared.fx) or len(rates) < 2:
                raise
            given = _read(file, replace(options, fx=rates), shared, universe, choices)
    assets = risk_model.assets
    statement, basis = _statement_of(given)
    weights = statement.weights if statement else _named(given, risk_model, role)
    findings = list(statement.findings if statement else check_total(weights.sum()))
    cash = statement.cash if statement else 0.0
    are_assets = (assets.get_indexer(weights.index) >= 0).all()
    universe = _last_universe(() if are_assets else tuple(assets.tolist()))
    if not are_assets and (not statement or statement.universe != universe.digest):
        found = {name: universe.match(name) for name in weights.index.tolist()}
        cash_names = [it for it in found if it.lower() == "cash" and found[it] != it]
        if cash_names:
            cash, weights = cash + weights[cash_names].sum(), weights.drop(cash_names)
        renamed = {it: new for it, new in found.items() if new and it not in (new, *cash_names)}
        if pairs := name_some(f"{old} as {new}" for old, new in renamed.items()):
            findings.append(note("reading", f"In the {role}, read {pairs}."))
            weights = weights.rename(renamed)

    name = str(weights.index[0]) if len(weights) == 1 else statement.source if statement else ""
    for fund in (it for it in funds if it not in assets):
        if (is_fund := np.array(match_tickers(weights.index, [fund])) == fund).any():
            weights = pd.concat([weights[~is_fund], funds[fund] * weights[is_fund].sum()])
            findings.append(note("reading", f"{fund} has no prices, so its holdings stand for it."))
    places = assets.get_indexer(weights.index)
    # A book may start from cash. Nothing at all is rather a slip, unless it is yet to be built.
    is_all_cash = weights.empty and role != "benchmark" and (cash or role != "portfolio")
    if not (known := places >= 0).any() and not is_all_cash:
        lacking = name_some(weights.index) or "it holds no stock"
        raise InputError(
            f"The model has none of the {role}'s assets ({lacking}). It holds {name_some(assets)}. "
            "Use those names, or fit a model on your assets."
        )
    missing = weights[~known & (weights.to_numpy() != 0)]
    missing = missing if missing.index.is_unique else missing.groupby(level=0, sort=False).sum()
    if len(missing):
        findings.append(_not_in_model(missing, missing.abs().sum() / weights.abs().sum(), role))
    matched = pd.Series(
        np.bincount(places[known], weights.to_numpy()[known], len(assets)), assets, float
    )
    return Positions(matched, missing, tuple(findings), basis, float(cash), statement, name)


def with_funds(risk_model: RiskModel, look_through: "Mapping[str, Weights] | None") -> RiskModel:
    """The model, knowing these funds' holdings. A fund needs no prices of its own."""
    if not isinstance(look_through, Mapping | None):
        raise InputError(Remedy("Give {look_through} as each fund's holdings, by its ticker."))
    for name, given in (look_through or {}).items():
        fund = match_tickers([str(name)], checked_model(risk_model).assets)[0] or str(name)
        held, known = positions(risk_model, given, f"fund {fund}"), risk_model.descriptors
        weights = pd.concat([held.weights[held.weights != 0], held.missing])
        found = [
            replace(it, problem=f"In {fund}'s holdings: {it.problem}", remedy="")
            for it in held.findings
            if it.severity in (Severity.SERIOUS, Severity.WARNING) and it.kind != "not in model"
        ]
        funds, findings = {**known.funds, fund: weights}, (*known.fund_findings, *found)
        risk_model = replace(
            risk_model, descriptors=replace(known, funds=funds, fund_findings=findings)
        )
    return risk_model


def _as_ticker(given: Any, known: Iterable[str], role: str) -> str | None:
    """One ticker stands for all of the book, as the benchmark SPY."""
    if isinstance(given, tuple) and is_file(given):
        given = given[1][:99].decode(errors="replace")
    elif not isinstance(given, str | PathLike) or isfile(given):  # noqa: PTH113
        return None
    if not re.fullmatch(r"[\w^=&./-]{1,24}", text := str(given).strip()):
        return None
    ticker = match_tickers([text], known)[0]
    if not ticker and role == "benchmark" and text.isupper():
        way_out = "Add its {prices} to the model's, or its holdings with {look_through}."
        raise InputError(
            f"There is no file {text}, and no such asset in the model.", Remedy(way_out)
        )
    return ticker


def _as_file(given: object, role: str) -> File | None:
    if isinstance(given, str) and not isfile(given):  # noqa: PTH113, as a Path refuses long text.
        if not re.search(r"\d", given) or re.fullmatch(r".*\.[a-z]{2,7}", given):
            raise InputError(
                f"There is no file {given[:200]}. Give a path, lines such as AAPL 10%, or real "
                "numbers by ticker."
            )
        return f"The typed {role}", given.encode(errors="replace")
    if isinstance(given, str | PathLike):
        return Path(given)
    return cast(File, given) if is_file(given) else None


def _read(
    file: File,
    own: HoldingsOptions,
    shared: HoldingsOptions | None,
    universe: Universe,
    choices: dict[str, tuple[str, ...]] | None,
) -> Holdings:
    """The holdings' column and sheet hold for a benchmark too, if its file has them."""
    if shared:
        common = (*SHARED_OPTIONS, "decimal")
        own = replace(own, **{it: getattr(own, it) or getattr(shared, it) for it in common})
        borrowed = replace(own, column=own.column or shared.column, sheet=own.sheet or shared.sheet)
        with suppress(AmbiguousFile):
            read = read_statement(file, borrowed, universe, choices)
            own_findings = (it for it in read.findings if it.kind != "no such sheet" or own.sheet)
            return replace(read, findings=tuple(own_findings))
    return read_statement(file, own, universe, choices)


def _statement_of(given: object) -> tuple[Holdings | None, str]:
    """The statement while the weights are its own, and its basis until they are rescaled."""
    if isinstance(given, Holdings):
        return given, given.basis
    text = given.attrs.get("statement") if isinstance(given, pd.Series) else None
    if not (isinstance(given, pd.Series) and text and (read := Holdings.from_json(text))):
        return None, AS_GIVEN
    if len(given) == len(read.weights) and given.to_dict() == read.weights.to_dict():
        return read, read.basis
    # Net and gross, since a market-neutral book's net is zero at any scale.
    now, then = ((it.sum(), it.abs().sum()) for it in (given, read.weights))
    return None, read.basis if np.allclose(now, then, rtol=1e-4) else AS_GIVEN


def _not_in_model(missing: "pd.Series[float]", share: float, role: str) -> Finding:
    largest = missing.sort_values(key=abs, ascending=False, kind="stable")
    listed = name_some((f"{name} ({it:.2%})" for name, it in largest.items()), _MISSING_NAMED)
    return Finding(
        "not in model",
        f"The model lacks {listed}: {share:.1%} of the {role}'s gross weight.",
        "The figures count that as riskless cash, without rescaling the rest.",
        "Fit a model that includes it for the whole risk.",
        tuple(largest.index),
        figures={str(name): it for name, it in largest.items()},
    )


def _named(given: Any, risk_model: RiskModel, role: str) -> "pd.Series[float]":
    assets, what = risk_model.assets, f"The {role}'s weights"
    labelled = by_name(given, None, what)
    if isinstance(labelled, pd.DataFrame) and labelled.shape[1] == 1:
        labelled = labelled.iloc[:, 0]
    values = as_floats(labelled, what)
    has_names = isinstance(labelled, pd.Series) and not isinstance(labelled.index, pd.RangeIndex)
    has_names |= isinstance(labelled, pd.Series) and labelled.empty
    if values.ndim != 1 or not (has_names or len(values) == len(assets)):
        raise InputError(
            f"{what} have shape {values.shape}. Give a Series or dict by ticker, as read_holdings "
            f"does, or a number for each of the model's {len(assets):,} assets."
        )
    names = pd.Index(list(map(str, labelled.index.tolist())) if has_names else assets, dtype=str)
    if not np.isfinite(values).all():
        unknown = name_some(names[~np.isfinite(values)])
        raise InputError(
            f"{what} hold NaN or infinity for {unknown}. Give a number, or leave it out."
        )
    return pd.Series(values, names)
