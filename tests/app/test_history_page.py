"""The History page, and the sidebar's date."""

import pytest

import lrpd_core as lrpd
from dashboard import go, opened, unfold, upload
from lrpd_core.data.load import offline_sample

BOOK = b"date,AAPL,KO\n2018-05-31,0.5,0.5\n2018-06-29,0.2,0.8\n2019-06-28,1,0\n"


@pytest.mark.filterwarnings("ignore::lrpd_core.DataWarning")
def test_both_pages_give_the_librarys_figure_as_of_a_date():
    history = lrpd.risk_history(offline_sample(), ("book.csv", BOOK), as_of="2018-07-31")
    figure = f"{history.table['annual_volatility'].iloc[-1]:.2%}"
    app = upload(opened("portfolio", as_of="2018-07-31"), "holdings", {"book.csv": BOOK})
    assert app.metric[0].value == figure
    assert go(app, "history").metric[0].value == figure
    app = unfold(upload(app, "dated", {"book.csv": BOOK}), "How the model did")
    assert {it.label: it.value for it in app.metric}["Bias"] == f"{history.check.bias:.2f}"
