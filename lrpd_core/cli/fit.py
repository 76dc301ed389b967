"""`lrpd fit`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lrpd_core import estimators
from lrpd_core.cli.flags import takes
from lrpd_core.cli.inputs import DATA_FLAGS, load_dataset
from lrpd_core.cli.output import say, tell
from lrpd_core.diagnostics import Finding, Severity
from lrpd_core.estimators import ESTIMATORS, Grouping, Scale, Settings

if TYPE_CHECKING:
    from lrpd_core.data.dataset import Dataset

    Method = str
else:
    Method = StrEnum("Method", {name: name for name in ESTIMATORS})


@takes("dataset", load_dataset, DATA_FLAGS)
def fit(
    dataset: "Dataset",
    out: Annotated[Path, typer.Option(help="A folder, or a name ending in .zip.")] = Path(
        "lrpd-model"
    ),
    method: Annotated[
        Method, typer.Option(help=f"One of {', '.join(ESTIMATORS)}.", metavar="NAME")
    ] = "alt",
    rank: Annotated[
        int | None, typer.Option(help="Factors. Default: a fifth of the assets, at most 10.")
    ] = None,
    clusters: Annotated[
        int | None, typer.Option(help="k-means clusters. Default: 5, more past 1,000 assets.")
    ] = None,
    grouping: Annotated[Grouping, typer.Option(help="What makes the blocks.")] = Grouping.K_MEANS,
    scale: Annotated[Scale, typer.Option(help="The matrix to fit.")] = Scale.COVARIANCE,
    budget: Annotated[
        int | None, typer.Option(help="Stochastic Alt's products an iteration. Default: 2 × rank.")
    ] = None,
    seed: Annotated[int, typer.Option(help="For k-means and stochastic Alt.")] = 0,
    shrinkage: Annotated[
        float | None, typer.Option(help="Of the forecast's blocks, 0 to 1. Default: from the data.")
    ] = None,
    history: Annotated[
        bool | None,
        typer.Option(
            help="Export the returns too. Default: up to 2.5 million.", show_default=False
        ),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a model.")] = False,
) -> None:
    """Fit a factor model and write it as CSV files."""
    from lrpd_core.model.storage import check_destination, write_files

    check_destination(out, overwrite=overwrite)
    settings = Settings(str(method), rank, clusters, grouping, scale, budget, seed, shrinkage)
    risk_model = estimators.fit(dataset, settings)
    write_files(risk_model.files(history), out, overwrite=overwrite)
    record = risk_model.record
    say(
        f"{record.title} at rank {risk_model.model.rank}: relative error {record.error:.5g} with "
        f"{record.free_parameters:,} free parameters. Wrote {out}."
    )
    if record.is_forecast:
        say("That error is against the whole sample, from which a forecast differs by design.")
    tell_of(dataset, record.findings)
    tell(risk_model.history_findings(history))


def tell_of(dataset: "Dataset", own: tuple[Finding, ...]) -> None:
    """What follows a command's answer: the data, and what was noticed in it and in the work."""
    findings = (*dataset.diagnostics, *own)
    say(f"{dataset.source}: {dataset.summary}")
    tell(it for it in findings if it.severity != Severity.NOTE)
    tell((it for it in findings if it.severity == Severity.NOTE), routine=True)
