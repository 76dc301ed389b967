"""How prices become returns, in the sidebar and in the URL."""

from collections import Counter
from datetime import date

import streamlit as st

from lrpd_core.data.options import Duplicates, Frequency, ReturnOptions, options_from
from lrpd_core.readers.table import Table
from workbench.controls import linked
from workbench.flags import SWITCHES

DATE_BOUNDS = (date(1800, 1, 1), date(2200, 1, 1))


def excludable(table: Table) -> list[str]:
    """A repeated name is numbered if its columns differ."""
    counts = Counter(map(str, table.values.columns.tolist()))
    numbered = (f"{name} ({it})" for name in counts for it in range(2, counts[name] + 1))
    return list(dict.fromkeys([*counts, *numbered]))


def return_options(table: Table) -> ReturnOptions:
    assets, kept = excludable(table), [Duplicates.LAST, Duplicates.FIRST]
    widgets = {
        "frequency": st.selectbox(
            "Frequency",
            list(Frequency),
            None,
            placeholder="As the dates are",
            **linked("frequency"),
        ),
        "log": st.radio("Returns", ["Simple", "Log"], horizontal=True, **linked("returns"))
        == "Log",
        "start": st.date_input("Start", None, *DATE_BOUNDS, format="YYYY-MM-DD", **linked("start")),
        "end": st.date_input("End", None, *DATE_BOUNDS, format="YYYY-MM-DD", **linked("end")),
        **{field: st.checkbox(label, **linked(field)) for field, label in SWITCHES.items()},
        "duplicates": st.selectbox(
            "Duplicates",
            kept,
            help="Which of two values for one date counts.",
            **linked("duplicates"),
        ),
        "min_observations": st.number_input(
            "Min observations",
            2,
            None,
            None,
            placeholder="60 if daily",
            **linked("min_observations"),
        ),
        "periods_per_year": st.number_input(
            "Periods per year", 1, 100_000, None, placeholder="From the dates", **linked("periods")
        ),
        "exclude": st.multiselect("Exclude", assets, **linked("exclude")),
    }
    return options_from(ReturnOptions, widgets)
