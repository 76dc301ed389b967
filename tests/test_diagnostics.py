import copy
import json
import pickle
import warnings

import pytest

import lrpd_core as lrpd
from lrpd_core.diagnostics import Finding, Severity, folded, note, warn
from lrpd_core.errors import Remedy, as_flag

REMEDY = Remedy(
    "Set {mask_jumps} or {frequency}, or {exclude} for {}.",
    "{a}",
    mask_jumps=True,
    frequency="weekly",
    exclude=("{a}",),
)
JUMP = Finding.listing(
    "suspect jump",
    "Jumps",
    ["A, Inc. (x)", *"BCDEFG"],
    "They are kept.",
    REMEDY,
    severity=Severity.SERIOUS,
    figures={"G": -0.5},
    details={"G": "-50%"},
    dates=("2024-01-02", "2024-05-06"),
    asset_dates={"G": ("2024-05-06",)},
)


def test_each_front_end_words_the_options_its_own_way():
    assert REMEDY == 'Set mask_jumps=True or frequency="weekly", or exclude for {a}.'
    flags = "Set --mask-jumps or --frequency weekly, or --exclude for {a}."
    assert JUMP.text(as_flag).endswith(flags)
    error = pickle.loads(pickle.dumps(lrpd.InputError("No.", REMEDY)))
    assert (str(error), error.text(as_flag)) == (f"No. {REMEDY}", f"No. {flags}")


def test_a_finding_narrows_to_any_of_its_assets():
    assert JUMP.about(["A, Inc. (x)", "G"]).problem == "Jumps: A, Inc. (x), G (-50%)."
    assert (JUMP.about("G").dates, JUMP.about("G").cure["exclude"]) == (("2024-05-06",), ("G",))


@pytest.mark.parametrize(
    "again",
    [
        copy.deepcopy,
        lambda it: pickle.loads(pickle.dumps(it)),
        lambda it: Finding.from_json(json.loads(json.dumps(it.to_json()))),
    ],
)
def test_a_finding_is_stored_whole(again):
    stored = again(JUMP)
    assert (stored, stored.text(as_flag)) == (JUMP, JUMP.text(as_flag))
    assert stored.cure["frequency"] == "weekly"


def test_a_warning_carries_its_finding_and_is_silenced_by_its_code():
    def warned():
        with warnings.catch_warnings(record=True, action="always") as caught:
            warn(JUMP, Finding("gap", "Gaps."), note("read as", "Prices."))
        assert {it.filename for it in caught} == {__file__}
        return [it.message.finding.kind for it in caught]

    lrpd.silence("suspect-jump")
    assert warned() == ["gap"]
    lrpd.silence()
    assert warned() == ["suspect jump", "gap"]


def test_minor_findings_share_one_warning():
    minor = [Finding(it, "", assets=(it,), severity=Severity.MINOR) for it in ("gap", "late start")]
    assert [(it.kind, it.assets) for it in folded([*minor, JUMP])] == [
        ("suspect jump", JUMP.assets),
        ("minor", ("gap", "late start")),
    ]
    lrpd.silence("gap")
    assert folded(minor) == minor[1:]
