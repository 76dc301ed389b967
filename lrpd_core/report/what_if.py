"""A portfolio before and after trades, as the sections of a report and as JSON."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from lrpd_core.diagnostics import unsilenced
from lrpd_core.portfolio.what_if import WhatIf
from lrpd_core.report.portfolio import headline, risk_json
from lrpd_core.report.review import limit_parts, limits_json
from lrpd_core.report.sections import Part, Section, Table, Wording, findings_json
from lrpd_core.report.tables import records


def _summary(it: WhatIf) -> Iterator[Part]:
    before, after = headline(it.before), headline(it.after)
    if len(it.trades):
        rows = {}
        for name in (name for name in before if name in after):
            old, new = before[name], after[name]
            change = replace(new, value=new.value - old.value, digits=f"+{new.digits}")
            rows[name] = {"before": str(old), "after": str(new), "change": str(change)}
        yield Table(pd.DataFrame(rows).T.rename_axis("figure"), "before_and_after", None)
        columns = {"current": it.before.holdings.weights, "trade": it.trades}
        columns |= {"hedge": it.hedge} if len(it.hedge) else {}
        trades = pd.DataFrame(columns | {"weight": it.after.holdings.weights}, it.trades.index)
        yield Table(trades.rename_axis("stock"), "trades", None)
        yield "Purchases are paid for from cash, and sales add to it."
    yield from unsilenced(it.findings)


def _factors(it: WhatIf) -> Iterator[Part]:
    if len(it.trades):
        sides = {"exposure_before": it.before, "exposure_after": it.after}
        rows = pd.DataFrame({name: risk.factor_risk["exposure"] for name, risk in sides.items()})
        moves = (rows["exposure_after"] - rows["exposure_before"]).dropna().abs()
        yield Table(
            rows.loc[moves[moves >= 0.005].sort_values(ascending=False).index], "exposures", 6
        )


def _best_trades(it: WhatIf) -> Iterator[Part]:
    if len(it.best_trades):
        measure = "tracking error" if it.after.benchmark else "volatility"
        when = " after the trades above" * bool(len(it.trades))
        yield f"The single trades that cut the {measure} most{when}, each on its own against cash."
        yield Table(it.best_trades, "best_trades")


WHAT_IF_SECTIONS: dict[str, Section[WhatIf]] = {
    "summary": Section("Before and after", _summary),
    "limits": Section("Limits after the trades", lambda it: limit_parts(it.limits, "limits_after")),
    "factors": Section("Exposures", _factors),
    "best trades": Section("Trades that cut risk most", _best_trades),
}


def what_if_json(it: WhatIf, word: Wording) -> dict[str, Any]:
    return {
        "before": risk_json(it.before, word),
        "after": risk_json(it.after, word),
        "trades": it.trades.to_dict(),
        "hedge": it.hedge.to_dict(),
        "best_trades": records(it.best_trades),
        "limits": limits_json(it.limits),
        **findings_json(it.findings, word),
    }
