"""`lrpd paper`: run the paper's experiments, and check its claims."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lrpd_core.cli.inputs import takes_dataset
from lrpd_core.cli.output import Overwrite, progress_bar, say, show
from lrpd_core.errors import InputError, name_some
from lrpd_core.files import check_folder, write_folder

if TYPE_CHECKING:
    from lrpd_core.data.dataset import Dataset

# How the files that this command writes begin.
_OWN_FILES = (
    rb"method,(iteration,error|products,error|q_ii,row_sum|rank,error)\b"
    rb"|number,eigenvalue\b|claim,measured,holds\b|<!doctype html>.*<title>The paper, reproduced<"
)


@takes_dataset
def paper(
    dataset: "Dataset",
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="For the CSV files and paper.html.")
    ] = Path("lrpd-paper"),
    only: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="Run this experiment, such as products; may be repeated."
        ),
    ] = None,
    seed: Annotated[int, typer.Option(help="For the matrices, the sketches and k-means.")] = 0,
    overwrite: Overwrite = False,
) -> None:
    """Run the paper's experiments and check its claims. The first 30 assets are its stocks."""
    from lrpd_core.paper.catalogue import EXPERIMENTS
    from lrpd_core.paper.charts import all_claims, paper_files

    if unknown := [name for name in only or () if name not in EXPERIMENTS]:
        raise InputError(
            f"No experiment is called {name_some(unknown)}. Choose among {', '.join(EXPERIMENTS)}."
        )
    plan = {name: replace(EXPERIMENTS[name].defaults, seed=seed) for name in only or EXPERIMENTS}
    names = [*(f"{it}.csv" for it in plan), "claims.csv", "paper.html"]
    check_folder(out, names, overwrite=overwrite, own=_OWN_FILES)
    results = {}
    with progress_bar("Experiments") as progress:
        for name, parameters in plan.items():
            results[name] = EXPERIMENTS[name].run(parameters, dataset)
            progress(len(results), len(plan))
    files = paper_files(results)
    write_folder(out, files, overwrite=overwrite, own=_OWN_FILES)
    show("Holds  Claim, and what was measured")
    for claim, measured, holds in all_claims(results).itertuples():
        show(f"{holds:<7}{claim}\n{'':<9}{measured}")
    say(f"Wrote {len(files)} files to {out}. Open paper.html for the charts.")
