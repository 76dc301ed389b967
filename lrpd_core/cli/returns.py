"""`lrpd returns`: show what was understood."""

import sys
from typing import TYPE_CHECKING

from lrpd_core.cli.inputs import takes_dataset

if TYPE_CHECKING:
    from lrpd_core.data.dataset import Dataset


@takes_dataset
def returns(dataset: "Dataset") -> None:
    """Print the clean returns as CSV, and on stderr how they were read and what was found."""
    from lrpd_core.model.tables import csv_bytes

    sys.stdout.buffer.write(csv_bytes(dataset.values))
