"""False alarms of the checks of time, and late series found: python benchmarks/time_checks.py

Files of clean daily prices may be named, to be sampled beside the offline and simulated markets.
"""

import sys
from contextlib import suppress

import numpy as np
import pandas as pd

from lrpd_core.data.prepare import prepare
from lrpd_core.data.samples import offline_sample, simulated_market
from lrpd_core.data.timing.lead_lag import find_lead_lag
from lrpd_core.errors import InputError
from lrpd_core.readers.options import AmbiguousFile
from lrpd_core.readers.prices import read_table

KINDS = {
    "intraday rows", "time zone", "change of frequency", "mixed frequencies", "date labels",
    "mixed calendars", "lagged series", "cumulative returns", "overlapping returns",
}  # fmt: skip
TRIALS = 500


def part_of(
    prices: pd.DataFrame, length: int, width: int, rng: np.random.Generator
) -> pd.DataFrame:
    start = rng.integers(max(1, len(prices) - length))
    return prices[start : start + length].sample(
        min(width, prices.shape[1]), axis=1, random_state=rng
    )


def raises_alarm(prices: pd.DataFrame, rng: np.random.Generator) -> bool:
    """A random part, daily, weekly or monthly, is written as prices or returns and read back."""
    rule = rng.choice(["", "", "W-FRI", "BME"])
    prices = prices.resample(rule).last() if rule else prices
    part = part_of(prices, rng.choice([15, 25, 60, 250, 1000]), rng.choice([1, 2, 6, 20, 60]), rng)
    part = part if rng.random() < 0.5 else part.pct_change()[1:]
    with suppress(InputError):  # Such as a stock that had not yet listed.
        try:
            table = read_table([("part.csv", part.round(6).to_csv().encode())])
        except AmbiguousFile as error:
            return error.option == "holds"
        return any(finding.kind in KINDS for finding in prepare(table).findings)
    return False


def finds_lag(prices: pd.DataFrame, length: int, rng: np.random.Generator) -> bool:
    returns = part_of(prices, length + 2, 20, rng).dropna(axis=1).pct_change().to_numpy()
    late = np.column_stack([returns[1:-1, 0], returns[2:, 1:]])
    return bool(find_lead_lag(late, 252).late[0])


def main() -> None:
    markets = {
        "Offline sample": offline_sample().values,
        "Simulated market": 100 * (1 + simulated_market(300, 4000).values).cumprod(),
        **{name: read_table([name]).values for name in sys.argv[1:]},
    }
    print("| Prices | False alarms | Late series found in 60 days | 250 | 1,000 |")
    print("|---|---|---|---|---|")
    for name, prices in markets.items():
        rng = np.random.default_rng(0)
        alarms = sum(raises_alarm(prices, rng) for _ in range(TRIALS))
        found = [
            np.mean([finds_lag(prices, n, rng) for _ in range(TRIALS)]) for n in (60, 250, 1000)
        ]
        print(f"| {name} | {alarms} of {TRIALS} | {' | '.join(f'{it:.0%}' for it in found)} |")


if __name__ == "__main__":
    main()
