"""Time `lrpd fit` from a large Parquet file of prices, start-up included. Linux and macOS.

Usage: python benchmarks/large_fit.py [--assets 50000] [--days 1000] [--rank 20] [flags of lrpd fit]
"""

import argparse
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

PEER = "import sys, pyarrow.parquet; pyarrow.parquet.read_table(sys.argv[1])"


def write_and_solve(path: Path, n_assets: int, n_days: int, rank: int) -> float:
    """The seconds that the solver alone takes, from the returns in memory."""
    import lrpd_core as lrpd
    from lrpd_core.data.samples import simulated_market
    from lrpd_core.estimators.covariance import covariance_of

    returns = simulated_market(n_assets, n_days).values
    (100 * (1 + returns).cumprod()).to_parquet(path, use_dictionary=False)
    start = time.perf_counter()
    lrpd.alt(covariance_of(returns), rank)
    return time.perf_counter() - start


def measure(work: str, *arguments: str | Path) -> float:
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *arguments])
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    if status:
        sys.exit(f"{work} failed.")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    cpu = usage.ru_utime + usage.ru_stime
    print(f"{work}: {seconds:.1f} s, {cpu:.1f} s of CPU, {peak:.2f} GB at the peak")
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--assets", type=int, default=50_000)
    parser.add_argument("--days", type=int, default=1_000)
    parser.add_argument("--rank", type=int, default=20)
    size, flags = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as folder:
        prices, model = Path(folder, "prices.parquet"), Path(folder, "model")
        # Elsewhere, since a child's peak memory starts from its parent's.
        with multiprocessing.Pool(1) as pool:
            solver = pool.apply(write_and_solve, (prices, size.assets, size.days, size.rank))
        print(f"alt alone: {solver:.1f} s")
        flags += ["--rank", str(size.rank)]
        ours = measure("lrpd fit", "-m", "lrpd_core", "fit", prices, "--out", model, *flags)
        peer = measure("Arrow, only reading the file", "-c", PEER, prices)
    print(f"{ours / solver:.1f}× the solver's own time, and {ours / peer:.1f}× Arrow's reading")


if __name__ == "__main__":
    main()
