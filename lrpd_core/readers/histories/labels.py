"""Labels that hold both an asset and a field: AAPL.Close, APPLE - MARKET VALUE, @AAPL(RI)."""

import re
from collections import Counter
from collections.abc import Callable
from itertools import product

from lrpd_core.readers import words
from lrpd_core.readers.histories.names import is_ticker

Pair = tuple[str, str]  # An asset and a field.
Pairs = dict[int, Pair]  # By column.
OfOneSecurity = Callable[[list[int]], bool]

STRONG = frozenset(words.ADJUSTED + words.RETURN + words.LOG_RETURN + words.CLOSE)
_UNMISTAKABLE = STRONG | frozenset(words.SIDE_FIELDS)
_SEPARATORS = (" - ", "(", "_", " ", ".", ":", "|")
_CUT = re.compile(r"[-._ :|,]+")
_DATATYPE = re.compile(r"(?:@|U:)?(.*\S)\(([A-Z#]{1,6}\d*)\)")
_CONVERTED = re.compile(r" ?\(?~\S{1,3} ?\)?$")  # Datastream's ~U$: in dollars.
_DEFAULT_FIELD = "Price"


def is_error(label: str) -> bool:
    """Whether the label stands for a series that the vendor couldn't find."""
    return label.startswith(("#ERROR", "#N/A", "#NAME"))


def split_labels(
    labels: dict[int, str], wanted: str | None, related: OfOneSecurity
) -> Pairs | None:
    """Each column's asset and field, or None if the labels are just names."""
    labels = {
        c: _CONVERTED.sub("", label) if "~" in label else label
        for c, label in labels.items()
        if not is_error(label)
    }
    if all(label.isalnum() or is_ticker(label) for label in labels.values()):
        return None
    if pairs := _by_datatypes(labels):
        return pairs
    if any(words.field_key(label) in STRONG for label in labels.values()):
        return None
    pairs = _complete(labels, _split_known(labels)) or _by_suffixes(labels)
    return pairs or _by_crossing(labels, wanted, related)


def _by_suffixes(labels: dict[int, str]) -> Pairs | None:
    """Datastream heads a price with the name alone, and any other datatype with NAME - TYPE."""
    whole = set(labels.values())
    halves = {c: label.rpartition(" - ") for c, label in labels.items() if label.isupper()}
    pairs = {c: (name, field) for c, (name, _, field) in halves.items() if name in whole}
    if len(pairs) < max(2, 0.4 * len(labels)):
        return None
    return {c: pairs.get(c, (label, _DEFAULT_FIELD)) for c, label in labels.items()}


def _by_crossing(
    labels: dict[int, str], wanted: str | None, related: OfOneSecurity
) -> Pairs | None:
    for separator, cut in product(_SEPARATORS, (str.partition, str.rpartition)):
        if all(separator in label for label in labels.values()):
            halves = {c: cut(label, separator)[::2] for c, label in labels.items()}
            parts = {c: (_unbracketed(a), _unbracketed(b)) for c, (a, b) in halves.items()}
            if pairs := orient(parts, wanted, related):
                return pairs
    return None


def orient(parts: Pairs, wanted: str | None, related: OfOneSecurity) -> Pairs | None:
    """Where labels cross two lists, which is of assets, if the other is one of fields.

    Regions crossed with styles are not: a known field, `wanted` or the numbers must show it.
    """
    if len(set(parts.values())) < len(parts):
        return None
    for pairs in (parts, {column: (second, first) for column, (first, second) in parts.items()}):
        assets, fields = (Counter(level) for level in zip(*pairs.values(), strict=True))
        if min(len(assets), len(fields)) < 2 or len(pairs) < 0.75 * len(assets) * len(fields):
            continue
        keys = set(map(words.field_key, fields))
        if keys & STRONG or (wanted and words.key(wanted) in keys):
            return pairs
        groups = ([c for c in pairs if pairs[c][0] == asset] for asset in list(assets)[:3])
        if any(map(related, groups)):
            return pairs
    return None


def _by_datatypes(labels: dict[int, str]) -> Pairs | None:
    pairs = {c: (m[1], m[2]) for c, label in labels.items() if (m := _DATATYPE.fullmatch(label))}
    known = sum(words.key(field) in words.FIELD_CODES for _, field in pairs.values())
    if known < max(1, len(labels) / 4):
        return None
    bare = {c: (re.sub("^(@|U:)", "", label), "P") for c, label in labels.items()}
    return bare | pairs


def _split_known(labels: dict[int, str]) -> Pairs:
    """The labels that end in a known field, or those that begin with one. LOW_Open does both."""
    readings: tuple[Pairs, Pairs] = {}, {}
    for column, label in labels.items():
        cuts = [] if words.field_key(label) in words.FIELDS else _cuts(label)
        for pairs, side in zip(readings, (cuts[::2], cuts[1::2]), strict=True):
            if known := [(a, field) for a, field in side if a and words.key(field) in words.FIELDS]:
                # The longest wins: "APPLE - PRICE HIGH" is no high of "APPLE - PRICE".
                pairs[column] = max(known, key=lambda pair: len(pair[1]))
    return max(readings, key=lambda p: sum(words.key(f) in _UNMISTAKABLE for _, f in p.values()))


def _complete(labels: dict[int, str], pairs: Pairs) -> Pairs | None:
    """Give the other labels a field too, if those with a known one show that there are fields."""
    sure = {c: pair for c, pair in pairs.items() if words.key(pair[1]) in _UNMISTAKABLE}
    if not sure:
        return None
    assets = {asset for asset, _ in sure.values()}
    # "S&P 500" beside "S&P 500 Total Return" may be two assets. Beside its volume it is one.
    priced = {asset for asset, field in sure.values() if words.key(field) in STRONG}
    whole = set(labels.values())
    has_side = any(
        (asset in priced and words.key(field) in words.OTHER_FIELDS)
        or (asset in whole and words.key(field) in words.SIDE_FIELDS)
        or (asset in whole and column in sure and " - " in labels[column])
        for column, (asset, field) in pairs.items()
    )
    dashed = sum(" - " in labels[column] for column in sure) >= len(labels) / 2
    owners, fields = map(set, zip(*pairs.values(), strict=True))
    if len(owners) == len(pairs) > 1 < len(fields) and not (dashed or has_side):
        return None  # Funds called "Total Return" and "Value".
    if len(pairs) < len(labels) and not has_side and not dashed:
        # Indicators such as AAPL_RSI14 are further fields of assets that are known.
        rest = {c: _after(label, assets) for c, label in labels.items() if c not in pairs}
        known = {c: pair for c, pair in rest.items() if pair and is_ticker(pair[0])}
        return dict(sorted((pairs | known).items())) if len(known) == len(rest) else None
    for column, label in labels.items():
        if column not in pairs or (has_side and label in assets):
            # APPLE HOSPITALITY is no field of APPLE.
            owners = assets if " - " in label else assets - whole
            pair = None if label in assets else _after(label, owners)
            pairs[column] = pair or (label, _DEFAULT_FIELD)
    return dict(sorted(pairs.items()))


def _after(label: str, assets: set[str]) -> Pair | None:
    known = [pair for pair in _cuts(label) if pair[0] in assets]
    return max(known, key=lambda pair: len(pair[0]), default=None)


def _cuts(label: str) -> list[Pair]:
    pairs = []
    for cut in _CUT.finditer(label[:100]):
        left, right = _unbracketed(label[: cut.start()]), _unbracketed(label[cut.end() :])
        pairs += [(left, right), (right, left)]
    return pairs


def _unbracketed(text: str) -> str:
    """Brackets and quotes within a name stay, as in "SAP (XET)" and "ALPHABET 'A'"."""
    bare = text.strip("()' ")
    return text if bare != text and re.search(r"\w (\(.*\)|'.*')$", text) else bare
