"""The figures of docs/forecast.md: python benchmarks/forecast.py [PRICES] [--parts ...]

With no file it runs on a simulated market, whose risk is constant.
"""

import argparse
import time
import timeit
from collections.abc import Iterator
from functools import partial
from importlib.metadata import distribution
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

import lrpd_core as lrpd
from lrpd_core.data.load import Dataset, load, simulated_market
from lrpd_core.estimators import Settings
from lrpd_core.estimators.forecast import estimator, hyperparameters
from lrpd_core.estimators.peers import factor_analysis, nonlinear_shrinkage
from lrpd_core.evaluation.backtest import BASELINE, DYNAMIC, Backtest
from lrpd_core.evaluation.rank_choice import held_out_map, recommended_rank

FIRST, LATER = "2012-01-01", "2020-01-01"
SECOND_SHARE_CLASSES = ["GOOG", "FOX", "NWS"]
PAIRS = ["GLD IAU", "EFA VEA", "EEM VWO", "HYG JNK", "SPY VTI", "SPY IVV", "AGG BND"]
MEASURES = ["volatility", "long_only_volatility", "log_likelihood", "turnover"]
MEASURES += ["qlike_long", "qlike_active", "qlike_asset"]
ABLATIONS = {
    "No likelihood steps": {"LIKELIHOOD_STEPS": 0},
    "Not winsorised": {"DAMPING": 0, "CLIP": np.inf},
    "Weak factors not shrunk": {"FACTOR_SHRINKAGE": 0},
    "No recent weights": {"RECENT_SHARE": 0, "LATEST_SHARE": 0, "BETA_SHARE": 0},
    "Jumps not set apart": {"JUMP": 1e6},
    "No trend": {"TREND": 0},
    "No phasing in": {"PHASE_IN": 1e-9},
    "No charge for model error": {"RIDGE": 0},
}


def forecast(past: pd.DataFrame, shrinkage: float | None = None) -> lrpd.FactorModel:
    return estimator.forecast(past, Settings(shrinkage=shrinkage))[0]


def iterated_ewma(past: pd.DataFrame) -> np.ndarray:
    """After Barratt and Boyd: moving volatilities, about nonlinearly shrunk correlations."""
    squares = pd.concat([(past**2).mean().to_frame().T, past**2], ignore_index=True)
    volatilities = np.sqrt(squares.ewm(halflife=63, adjust=False).mean().to_numpy())
    shrunk = nonlinear_shrinkage((past / volatilities[:-1]).clip(-4.2, 4.2))
    scales = volatilities[-1] / np.sqrt(np.diag(shrunk))
    return shrunk * np.outer(scales, scales)


PEERS = {name: name for name in ("Ledoit-Wolf", "Nonlinear shrinkage", "Factor analysis", *DYNAMIC)}
PEERS["Iterated EWMA"] = iterated_ewma


def scores(result: Backtest, since: str | None = None, until: str | None = None) -> pd.DataFrame:
    volatility = result.returns.loc[since:until].std() * result.periods_per_year**0.5
    likelihood = result.log_likelihoods.loc[since:until].mean()
    return pd.DataFrame({"volatility %": 100 * volatility, "log-likelihood": likelihood})


def show(table: pd.DataFrame) -> None:
    print(table.to_string(float_format="{:.4f}".format), end="\n\n", flush=True)


def bias(returns: pd.DataFrame) -> None:
    result = lrpd.backtest(returns, [], start=FIRST)
    show(result.summary.T)
    shown = result.windows.loc[BASELINE, "shown_volatility"] / result.periods_per_year**0.5
    ratios = result.returns[BASELINE] / shown.reindex(result.returns.index, method="ffill")
    print(f"As shown: {ratios[:'2019'].std():.3f} to 2019, then {ratios[LATER:].std():.3f}")


def reference(returns: pd.DataFrame) -> None:
    result = lrpd.backtest(returns, PEERS | {"Alt": "Alt"}, start=FIRST, correct=False)
    print(*result.notes, sep="\n")
    show(result.summary.drop(columns="bias_shown").T)
    show(result.differences)
    halves = {"to 2019": scores(result, until="2019"), "from 2020": scores(result, LATER)}
    show(pd.concat(halves, axis=1))


def pairs(returns: pd.DataFrame) -> None:
    """Realised over forecast tracking error, for the pairs of funds that the file has."""
    if not (held := [pair for pair in map(str.split, PAIRS) if set(pair) <= set(returns)]):
        return
    ratios = {BASELINE: [], "EWMA": []}
    spreads = pd.DataFrame({f"{a} {b}": returns[a] - returns[b] for a, b in held})
    for now in range(returns.index.searchsorted(FIRST), len(returns) - 21, 21):
        model = forecast(returns.iloc[now - 504 : now].dropna(axis=1))
        matrix = model.to_dense().reindex(index=returns.columns, columns=returns.columns)
        ours = [matrix[a][a] + matrix[b][b] - 2 * matrix[a][b] for a, b in held]
        plain = (spreads.iloc[now - 504 : now] ** 2).ewm(halflife=40).mean().iloc[-1]
        for name, variances in zip(ratios, (ours, plain), strict=True):
            ratios[name].append((spreads.iloc[now : now + 21] ** 2).mean() / variances)
    show(pd.DataFrame({name: pd.DataFrame(rows).mean() ** 0.5 for name, rows in ratios.items()}))


def other_panels(returns: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame, dict]]:
    some = returns.sample(min(100, returns.shape[1]), axis=1, random_state=0)
    yield "100 assets", some, {"start": FIRST}
    yield "30 assets", some.iloc[:, :30], {"start": FIRST}
    yield "100 assets, window of 252 days", some, {"start": FIRST, "window": 252}
    yield "100 assets, weekly", (1 + some).resample("W-FRI").prod(min_count=1) - 1, {}
    yield "100 assets, monthly", (1 + some).resample("ME").prod(min_count=1) - 1, {}
    path = distribution("skfolio").locate_file("skfolio/datasets/data/sp500_dataset.csv.gz")
    prices = pd.read_csv(str(path), index_col=0, parse_dates=True)
    yield "skfolio's 20 stocks, 1992 to 2011", prices.loc[:"2011"].pct_change().iloc[1:], {}


def robustness(returns: pd.DataFrame) -> None:
    for name, panel, options in other_panels(returns):
        print(name)
        result = lrpd.backtest(panel, PEERS, correct=False, **options)
        show(result.summary[MEASURES])
        show(result.differences.verdict.unstack())


def ablation(returns: pd.DataFrame) -> None:
    def variant(options: dict, past: pd.DataFrame) -> lrpd.FactorModel:
        with mock.patch.multiple(hyperparameters, **options):
            return forecast(past)

    variants = {name: partial(variant, options) for name, options in ABLATIONS.items()}
    variants["No blocks"] = partial(forecast, shrinkage=1)
    result = lrpd.backtest(returns.loc[:"2019"], variants, start=FIRST, correct=False)
    summary = result.summary[MEASURES]
    show(summary - summary.loc[BASELINE])
    show(result.differences.verdict.unstack())


def speed(returns: pd.DataFrame) -> None:
    def seconds(function, argument, repeats: int = 3) -> float:
        clock = time.process_time
        return min(
            timeit.repeat(partial(function, argument), timer=clock, number=1, repeat=repeats)
        )

    recent = returns.iloc[-504:].dropna(axis=1)
    cases = [(function, recent) for function in (forecast, recommended_rank, held_out_map)]
    for function, table in (*cases, (forecast, simulated_market(5000).values)):
        given = table if function is forecast else Dataset.of(table)
        ours, peer = seconds(function, given), seconds(factor_analysis, table)
        print(
            f"{function.__name__}, {table.shape[1]:,} assets: {ours:.2f} s of CPU, "
            f"{ours / peer:.2f} times one factor analysis",
            flush=True,
        )
    ratio = seconds(forecast, recent, 10) / seconds(np.linalg.eigh, recent.cov(), 10)
    print(f"forecast, {recent.shape[1]:,} assets: {ratio:.1f} times one dense eigh")


def main() -> None:
    parts = {it.__name__: it for it in (bias, reference, pairs, robustness, ablation, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prices", nargs="?", type=Path, help="daily, from December 2009 or before")
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    arguments = parser.parse_args()
    dataset = load(arguments.prices or simulated_market(150, 4000))
    returns = dataset.values.drop(columns=SECOND_SHARE_CLASSES, errors="ignore")
    for name in arguments.parts:
        print(f"\n# {name}", flush=True)
        parts[name](returns)


if __name__ == "__main__":
    main()
