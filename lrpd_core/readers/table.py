"""The old name of readers.prices."""

from lrpd_core.readers.prices import Table as Table
from lrpd_core.readers.prices import read_table as read_table
