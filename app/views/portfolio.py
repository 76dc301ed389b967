"""A portfolio's risk, and the optimiser."""

from lrpd_core.portfolio import checked_model
from workbench.context import current
from workbench.messages import guarded
from workbench.portfolio.holdings import knowing_funds
from workbench.portfolio.optimiser import show_optimiser
from workbench.portfolio.risk import show_risk
from workbench.state import settings as ws
from workbench.widgets import tabs

VIEWS = {"My portfolio": show_risk, "Minimum variance": show_optimiser}

context = current()
context.show_model()
risk_model = knowing_funds(checked_model(context.risk_model))
view, place = tabs(ws.WHICH, list(VIEWS))
with place, guarded():
    VIEWS[view](risk_model)
