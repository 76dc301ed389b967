"""How well the optimiser's corrected risk holds: python benchmarks/optimiser_bias.py PRICES [STEP]

Every 21 days from 2012, or every STEP, fit the last 504, optimise, and hold for 21. The figures are
of realised over forecast volatility, so 1 is right, and more is a risk that was understated.
"""

import sys
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from optimiser import mandates

import lrpd_core as lrpd

WINDOW, HOLD = 504, 21


def trials(returns: pd.DataFrame, step: int) -> Iterator[dict[str, Any]]:
    first = max(returns.index.searchsorted(pd.Timestamp("2012")), WINDOW)
    for end in range(first, len(returns) - HOLD, step):
        span = returns.iloc[end - WINDOW : end + HOLD].dropna(axis=1)
        span = span.loc[:, (span.iloc[:WINDOW] == 0).mean() < 0.1]
        risk_model = lrpd.fit_risk_model(span.iloc[:WINDOW])
        asked = mandates(risk_model, seed=end) | {"Least risk, with shorts": {"bounds": None}}
        for name, mandate in asked.items():
            best = lrpd.optimise(risk_model, **mandate)
            held = span.iloc[WINDOW:] @ (best.weights - mandate.get("benchmark", 0))
            ratio = np.sqrt(252 * (held**2).mean()) / (
                best.tracking_error or best.annual_volatility
            )
            ratios = {"Uncorrected": ratio, "Corrected": ratio / best.correction}
            yield {"Mandate": name, "Date": held.index[0], **ratios, **best.findings[-1].figures}


def main() -> None:
    warnings.simplefilter("ignore", lrpd.DataWarning)
    step = int(sys.argv[2]) if sys.argv[2:] else HOLD
    table = pd.DataFrame(trials(lrpd.read_returns(sys.argv[1]), step))
    ratios = table.groupby("Mandate", sort=False)[["Uncorrected", "Corrected"]]
    print(f"{ratios.size().iloc[0]} windows")
    print(ratios.agg(["mean", "median", ("rms", lambda it: np.sqrt((it**2).mean()))]).round(2))


if __name__ == "__main__":
    main()
