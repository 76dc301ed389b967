"""Time reading and checking against pandas and Arrow, on one core: python benchmarks/reading.py"""

import io
import time
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from lrpd_core.data.prepare import prepare
from lrpd_core.readers.prices import read_table


def prices(n_assets: int, n_days: int) -> pd.DataFrame:
    """A fifth of the assets list late."""
    rng = np.random.default_rng(0)
    moves = rng.normal(1, 0.015, (n_days, n_assets)) + rng.normal(0, 0.01, (n_days, 1))
    values = (100 * np.cumprod(moves, axis=0)).round(4)
    values[: n_days // 3, ::5] = np.nan
    dates = pd.bdate_range("2015-01-01", periods=n_days, name="date")
    return pd.DataFrame(values, dates, [f"S{number}" for number in range(n_assets)])


def as_csv(table: pd.DataFrame) -> bytes:
    """Arrow writes it many times faster than pandas."""
    content = io.BytesIO()
    columns = pa.Table.from_pandas(table.assign(date=table["date"].dt.date), preserve_index=False)
    pyarrow.csv.write_csv(columns, content, pyarrow.csv.WriteOptions(quoting_style="none"))
    return content.getvalue()


def seconds(work: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def compare(case: str, content: bytes, peer: Callable[[io.BytesIO], object], repeats: int) -> None:
    read = partial(read_table, [("prices", content)])
    theirs, ours = seconds(lambda: peer(io.BytesIO(content)), repeats), seconds(read, repeats)
    checks = seconds(partial(prepare, read()), repeats)
    print(f"| {case} | {theirs:.2f} s | {ours:.2f} s | {ours / theirs:.1f}× | {checks:.2f} s |")


def main() -> None:
    pa.set_cpu_count(1)
    print("| File | Peer | Reading | Ratio | Checks |\n|---|---|---|---|---|")
    for n_assets in (500, 5_000):
        content = as_csv(prices(n_assets, 2_500).reset_index())
        compare(f"Wide CSV, {n_assets:,} × 2,500", content, pd.read_csv, repeats=3)
    long = prices(500, 2_500).rename_axis(columns="ticker").stack().rename("close").reset_index()
    compare("Long CSV, 500 × 2,500", as_csv(long), pd.read_csv, repeats=3)
    bars = long.assign(open=long["close"], high=long["close"], low=long["close"], volume=1000)
    compare("The same with five fields", as_csv(bars), pd.read_csv, repeats=3)
    content = prices(50_000, 1_000).to_parquet(use_dictionary=False)
    compare("Parquet, 50,000 × 1,000", content, pyarrow.parquet.read_table, repeats=1)


if __name__ == "__main__":
    main()
