"""`lrpd backtest`: compare covariance estimators out of sample."""

import json
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from textwrap import TextWrapper
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lrpd_core.cli.fit import tell_of
from lrpd_core.cli.flags import takes
from lrpd_core.cli.inputs import DATA_FLAGS, load_dataset
from lrpd_core.cli.output import Overwrite, progress_bar, say
from lrpd_core.files import check_folder, write_folder

if TYPE_CHECKING:
    import pandas as pd

    from lrpd_core.data.dataset import Dataset
    from lrpd_core.evaluation.backtest import Backtest

_TABLES = ("summary", "differences", "windows", "returns", "long_only_returns", "log_likelihoods")
# How those tables begin, so that a second run may replace them.
_OWN_FILES = rb"estimator,(volatility|measure|date),|date,Forecast\b"
_WIDTH = 100
_SECTIONS = {
    "Forecast error (QLIKE), where lower is better, and likelihood, where higher is:": (
        "qlike_long qlike_active qlike_asset log_likelihood"
    ),
    "Realised over forecast volatility, where 1 is right:": (
        "bias_long bias_active bias_asset bias_equal_weight"
    ),
    "Each estimator's own minimum-variance portfolio. As shown, its risk is corrected upwards:": (
        "volatility long_only_volatility bias bias_shown leverage"
    ),
    "Its trading at each rebalancing, and its mean annual return before and after costs:": (
        "turnover gross_return trading_cost net_return long_only_turnover long_only_net_return"
    ),
}


@takes("dataset", load_dataset, DATA_FLAGS)
def backtest(
    dataset: "Dataset",
    estimator: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="Compare the forecast model with this one; may be repeated. Default: all of alt, "
            "clustered-blocks, sample, pca-diagonal, ledoit-wolf, nonlinear-shrinkage, "
            "factor-analysis and denoised. Only if asked for: dcc-nl, afm-dcc-nl "
            "and the other methods of lrpd fit.",
        ),
    ] = None,
    window: Annotated[
        int | None, typer.Option(help="Periods to estimate from. Default: up to two years.")
    ] = None,
    hold: Annotated[int | None, typer.Option(help="Periods to hold. Default: a month.")] = None,
    first: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="The first date held."),
    ] = None,
    costs: Annotated[
        str, typer.Option(metavar="SHARE", help="The cost of trading, of the value traded.")
    ] = "0.1%",
    jobs: Annotated[int, typer.Option(help="Processes; -1 is one a core.")] = -1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write the tables here, as CSV.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Walk forward through the history, and compare risk forecasts with what happened."""
    from lrpd_core.evaluation.backtest import run_backtest
    from lrpd_core.model.tables import csv_bytes
    from lrpd_core.portfolio.decisions.typed import share

    tables = {f"{name}.csv": name for name in _TABLES}
    if out:
        check_folder(out, tables, overwrite=overwrite, own=_OWN_FILES)
    cost = share(costs, "--costs") or 0
    with progress_bar("Windows") as progress:
        how: dict[str, Any] = {"n_jobs": jobs, "scheduler": scheduler, "progress": progress}
        result = run_backtest(dataset, estimator or None, window, hold, first, costs=cost, **how)
    print(_as_json(result) if as_json else _as_text(result), flush=True)
    tell_of(dataset, result.findings)
    if out:
        files = {file: csv_bytes(getattr(result, name)) for file, name in tables.items()}
        write_folder(out, files, overwrite=overwrite, own=_OWN_FILES)
        say(f"Wrote {len(_TABLES)} tables to {out}.")


def _as_json(result: "Backtest") -> str:
    from lrpd_core.report.backtest_verdict import verdict

    def records(table: "pd.DataFrame") -> Any:
        return table.astype(object).where(table.notna(), None).reset_index().to_dict("records")

    content = {
        "window": result.window,
        "hold": result.hold,
        "periods_per_year": result.periods_per_year,
        "costs": result.costs,
        "summary": records(result.summary),
        "differences": records(result.differences),
        "notes": result.notes,
        "verdict": verdict(result).lines(),
    }
    return json.dumps(content, indent=2, allow_nan=False)


def _as_text(result: "Backtest") -> str:
    from lrpd_core.report.backtest_verdict import MEASURES, verdict
    from lrpd_core.report.tables import heading, number_format, number_text

    names = result.summary.index.tolist()
    wrapper = TextWrapper(_WIDTH, subsequent_indent="    ", break_on_hyphens=False)
    span = [str(it) for it in result.findings if it.kind == "windows"]
    span.append(f"Window {result.window}, held for {result.hold}.")
    lines = [*map(wrapper.fill, verdict(result).lines()), "", wrapper.fill(" ".join(span)), ""]
    for title, keys in _SECTIONS.items():
        columns = [
            [heading(key), *(number_text(value, key) or "-" for value in result.summary[key])]
            for key in keys.split()
        ]
        lines += [title, *_side_by_side(names, columns, str.rjust)]
    gaps = {key: [heading(key)] for key in MEASURES}
    for (_, key), *figures, word in result.differences.itertuples():
        gap, low, high = (format(figure, f"+{number_format(key)}") for figure in figures)
        gaps[key].append(f"{gap} ({low} to {high}) {word}")
    if columns := [column for column in gaps.values() if len(column) > 1]:
        lines += ["Each less Forecast, with its 95% interval:"]
        lines += _side_by_side(names[1:], columns, str.ljust)
    return "\n".join(lines)


def _side_by_side(
    names: list[str], columns: list[list[str]], pad: Callable[[str, int], str]
) -> list[str]:
    """Columns of text, each under its heading, in as many tables as the width calls for."""
    margin = [name.ljust(max(map(len, names))) for name in ["", *names]]
    tables: list[list[str]] = []
    for column in columns:
        width = max(map(len, column))
        if not tables or len(tables[-1][0]) + 2 + width > _WIDTH:
            tables.append(margin)
        tables[-1] = [f"{a}  {pad(b, width)}" for a, b in zip(tables[-1], column, strict=True)]
    return [line.rstrip() for table in tables for line in [*table, ""]]
