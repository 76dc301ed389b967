"""A portfolio's risk."""

import streamlit as st

from lrpd_core.portfolio import checked_model
from workbench.context import current
from workbench.portfolio.holdings import knowing_funds
from workbench.portfolio.risk import show_risk
from workbench.state import settings as ws

if ws.WHICH.value == "Minimum variance":  # A link from when that was a tab here.
    ws.WHICH.set(None)
    st.switch_page("views/rebalance.py")
context = current()
context.show_model()
show_risk(knowing_funds(checked_model(context.risk_model)))
