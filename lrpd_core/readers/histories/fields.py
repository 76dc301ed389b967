"""Keep one field of each security: a high, a volume or a market value is no asset."""

from dataclasses import replace

import numpy as np

from lrpd_core.errors import InputError, Remedy, name_some
from lrpd_core.readers import words
from lrpd_core.readers.cells.grid import Log
from lrpd_core.readers.cells.source import NoTable
from lrpd_core.readers.histories.bars import FEWEST_ROWS, Evidence, examine
from lrpd_core.readers.histories.body import Body
from lrpd_core.readers.histories.header import are_fields
from lrpd_core.readers.histories.labels import is_error
from lrpd_core.readers.histories.names import is_ticker
from lrpd_core.readers.histories.sheet import Sheet
from lrpd_core.readers.options import AmbiguousFile, ReadOptions

_OF_RETURNS = (words.RETURN, words.LOG_RETURN, words.CHANGE)
_LEVELS = words.ADJUSTED + words.CLOSE + words.WEAK
_SURE_FIELDS = words.FIELDS.difference(words.ALSO_TICKERS)
_SIDE_FIELDS = frozenset(words.SIDE_FIELDS)
LEFT_OUT = "They are left out."
_MOST_SHORT_CODES = 12  # More labels than this that all look like tickers are tickers.


def choose_field(fields: list[str], options: ReadOptions) -> str:
    choices = [field for field in dict.fromkeys(fields) if field]
    if options.column is not None:
        if (named := _named(choices, options.column)) is None:
            raise AmbiguousFile(f"It has no field {options.column}.", "column", choices)
        return named
    if (best := _best(choices, options)) is not None:
        return best
    if len(choices) == 1 and _meaning(choices[0]) not in words.OTHER_FIELDS:
        return choices[0]
    raise AmbiguousFile("No field is named as a close or a return.", "column", choices)


def _named(labels: list[str], wanted: str) -> str | None:
    """The closest spelling wins: Chg and %Chg have one key."""
    for spell in (str.strip, str.casefold, words.key, words.field_key):
        for label in labels:
            if spell(label) == spell(wanted) != "":
                return label
    return None


def _meaning(field: str) -> str:
    key = words.field_key(field)
    return words.FIELD_CODES.get(key, key)


def _best(fields: list[str], options: ReadOptions) -> str | None:
    """An adjusted close wins, then a return, then a plain close."""
    groups: tuple[tuple[str, ...], ...] = words.VALUE_FIELDS
    if options.holds is not None:
        wanted = options.holds.endswith("returns")
        groups = tuple(sorted(groups, key=lambda group: (group in _OF_RETURNS) != wanted))
    meanings = list(map(_meaning, fields))
    return next((fields[meanings.index(w)] for g in groups for w in g if w in meanings), None)


def choose_column(sheet: Sheet, one: Body, columns: list[int], options: ReadOptions) -> int:
    """The column to use, among fields. `one` is the part of the body that is of one security."""
    header, log = sheet.header, sheet.log
    numeric = list(filter(sheet.has_numbers, columns))
    if not numeric:
        raise NoTable("It has dates, but no numbers beside them. Check the export.")
    labels = [header.name(column) for column in numeric]
    best = _best(labels, options)
    is_vague = best is None or _meaning(best) in words.WEAK + words.CHANGE
    if options.column is None and is_vague and not str(options.holds).endswith("returns"):
        found = examine(sheet.grid, one, numeric, options)
        if found.close is not None and _meaning(header.name(found.close)) not in words.FIELDS:
            options = replace(options, column=header.name(found.close))
            log.note(f"The numbers show that {options.column} is the close: {found.cause}.")
        elif found.cause and (best is None or _meaning(best) in words.CHANGE):
            cause = f"The columns are fields of one asset: {found.cause}. Which is the close?"
            raise AmbiguousFile(cause, "column", labels + [header.EACH] * (one is sheet.body))
    field = choose_field(labels, options)
    _note_unused([label for label in labels if label != field], log)
    if labels.count(field) > 1:
        raise InputError(f"Several columns are named {field}. Put the tickers in a row above.")
    return numeric[labels.index(field)]


def _note_unused(fields: list[str], log: Log) -> None:
    if fields:
        log.note(f"Not used: {name_some(fields, 8)}.", Remedy("Set {column} for another field."))


def find_assets(sheet: Sheet, columns: list[int]) -> tuple[str, list[int], bool]:
    """A wide table's field, its columns of assets, and whether their labels name them."""
    grid, body, header, options = sheet.grid, sheet.body, sheet.header, sheet.options
    if header.fields:
        return *_one_field(sheet, header.fields, columns), True
    if options.column == header.EACH:
        return "", columns, True
    labels = [header.labels[column] for column in columns if header.labels[column]]
    keys = map(words.field_key, labels)
    like_tickers = bool(labels) and all(map(is_ticker, labels))
    by_name = bool(labels) and are_fields(labels)
    found = Evidence()
    if not by_name and not (like_tickers and len(labels) > _MOST_SHORT_CODES):
        found = examine(grid, body, columns, options)
    if by_name and like_tickers and len(labels) > 1 and _SURE_FIELDS.isdisjoint(keys):
        found = examine(grid, body, columns, options)  # HIGH, LOW and OPEN are listed.
        by_name = bool(found.cause) or len(body.rows) < FEWEST_ROWS
    if found.cause and like_tickers and not by_name and not found.volumes:
        # Names say tickers and numbers say fields. Only the user can settle that.
        if found.is_firm and options.column is None:
            cause = f"The columns look like fields of one asset: {found.cause}. Which is the close?"
            raise AmbiguousFile(cause, "column", [*labels, header.EACH])
        found = found if found.is_firm else Evidence()

    sides = {c for c in columns if words.key(header.labels[c]) in _SIDE_FIELDS} | {*found.volumes}
    rest = [column for column in columns if column not in sides]
    has_own_name = len(rest) == 1 and is_ticker(header.labels[rest[0]])
    if by_name or (found.cause and not has_own_name):
        column = choose_column(sheet, body, columns, options)
        return header.name(column), [column], False
    if options.column is not None:
        names = [header.name(column) for column in columns]
        if (named := _named(names, options.column)) is not None:
            sheet.log.note(f"Only {named} is read, as asked.")
            return "", [columns[names.index(named)]], True
        if words.field_key(options.column) not in words.FIELDS:
            raise AmbiguousFile(f"It has no field {options.column}.", "column", names)
        sheet.log.note(f"It has no field {options.column}: its columns are assets.")
    heading, volumes = "Columns of volumes or the like, rather than prices", sorted(sides)
    remedy = Remedy("To read them as assets, set {column}.", column=header.EACH)
    sheet.log.listing("volume column", heading, [*map(header.name, volumes)], LEFT_OUT, remedy)
    return "", rest, True


def _one_field(sheet: Sheet, fields: list[str], columns: list[int]) -> tuple[str, list[int]]:
    """The best field that holds numbers: yfinance gives failed tickers an empty Adj Close."""
    header, options, log = sheet.header, sheet.options, sheet.log
    groups: dict[str, list[int]] = {}
    by_asset: dict[str, list[int]] = {}
    for column in columns:
        groups.setdefault(fields[column].casefold(), []).append(column)
        if header.labels[column]:
            by_asset.setdefault(header.labels[column], []).append(column)
    filled = [group for group in groups.values() if any(map(sheet.has_numbers, group))]
    choices = [fields[group[0]] for group in filled or groups.values()]
    if options.column is None and _best(choices, options) is None and by_asset:
        close = examine(sheet.grid, sheet.body, next(iter(by_asset.values())), options).close
        choices = choices if close is None else [fields[close]]
    field = choose_field(choices, options)
    _note_unused([fields[g[0]] for g in filled if fields[g[0]] not in ("", field)], log)

    chosen = groups[field.casefold()]
    covered = {header.labels[column] for column in chosen}
    stand_ins, lacking = {}, []
    for asset, own in by_asset.items():
        if asset not in covered:
            other = _best([fields[c] for c in own], options) if options.column is None else None
            if other and _meaning(other) in _LEVELS and _meaning(field) in _LEVELS:
                stand_ins[asset] = next(c for c in own if fields[c] == other)
            elif is_error(asset) or any(map(sheet.has_numbers, own)):
                lacking.append(asset)
    heading = f"Assets without a column of {field}"
    remedy = Remedy("Pick a field that all of them have with {column}.")
    log.listing("no such field", heading, lacking, LEFT_OUT, remedy)
    kind = words.ADJUSTED if _meaning(field) in words.ADJUSTED else words.CLOSE + words.WEAK
    filled_in = {asset: fields[c] for asset, c in stand_ins.items() if sheet.has_numbers(c)}
    unlike = {asset: other for asset, other in filled_in.items() if _meaning(other) not in kind}
    used = name_some(dict.fromkeys(unlike.values()))
    action = f"Used instead, which may lack dividends: {used}."
    log.listing("no such field", heading, unlike, action, remedy)
    return field, np.union1d(chosen, np.array(list(stand_ins.values()), int)).tolist()
