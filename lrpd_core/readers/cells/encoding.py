"""Bytes to text."""

import codecs
import re

from charset_normalizer import from_bytes

from lrpd_core.errors import InputError, Remedy
from lrpd_core.readers import words
from lrpd_core.readers.options import AmbiguousFile

_MARKS = {  # UTF-32 first: its mark begins like that of UTF-16.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp932", "gb18030", "big5", "cp949"]
_GUESSED = "Text in {} (a guess: {encoding} sets another)."
_SAMPLE_BYTES = 1 << 16
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_STRAY_BYTE = re.compile(r"[\udc80-\udcff]")


def decode(content: bytes, encoding: str | None) -> tuple[str, str]:
    """The text, and a sentence that names its encoding."""
    declared = encoding or _marked(content)
    if declared:
        try:
            text, how = content.decode(declared), f"Text in {declared}."
            text.encode()  # Some codecs yield lone surrogates.
        except (LookupError, ValueError):
            cause = f"It is not text in the encoding {declared}."
            raise AmbiguousFile(cause, "encoding", ["utf-8", "utf-16", *_CODE_PAGES]) from None
    else:
        try:
            text, how = content.decode(), "Text in utf-8."
        except UnicodeDecodeError:
            _refuse_binary(content[:_SAMPLE_BYTES].decode("latin-1"))
            text, how = _guess(content)
    text = text.removeprefix("\ufeff")
    _refuse_binary(text[:_SAMPLE_BYTES])
    return text, how


def _marked(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each digit.
    even, odd = (half.count(0) > 0.6 * len(half) for half in (content[:999:2], content[1:999:2]))
    return {(True, False): "utf-16-be", (False, True): "utf-16-le"}.get((even, odd))


def _refuse_binary(sample: str) -> None:
    foreign = sample.lstrip()[:9].lower().startswith(("%pdf", "<!doctype", "<html", "<?xml", '{"'))
    if foreign or len(_CONTROL.findall(sample)) > 2 + 0.05 * len(sample):
        raise InputError("It is not a CSV, Excel or Parquet file. Save it as one of those.")


def _guess(content: bytes) -> tuple[str, str]:
    sample = b"\n".join(line for line in content.splitlines() if not line.isascii())
    sample = b" ".join(re.findall(rb"[^\s,;\"]*[\x80-\xff][^\s,;\"]*", _shorten(sample)))
    as_utf8 = sample.decode(errors="surrogateescape")
    stray = len(_STRAY_BYTE.findall(as_utf8))
    if sum(not letter.isascii() for letter in as_utf8) >= 3 * stray:
        text = _STRAY_BYTE.sub(_as_western, content.decode(errors="surrogateescape"))
        return text, "Text in utf-8 with stray cp1252 letters."
    # Western text has its accents one or two at a time: too little for statistics to tell.
    western = not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", sample)
    matches = from_bytes(sample, cp_isolation=_CODE_PAGES[1:], threshold=0.5)
    likely = [] if western else [match.encoding for match in matches]
    # A header that reads as a known word outranks the statistics.
    telling = [page for page in _CODE_PAGES if _has_known_word(sample.decode(page, "replace"))]
    for encoding in [*telling, *likely, "cp1252"]:
        try:
            return content.decode(encoding), Remedy(_GUESSED, encoding)
        except UnicodeDecodeError:
            continue
    raise AmbiguousFile("Its text encoding is unclear.", "encoding", [*_CODE_PAGES, "latin-1"])


def _has_known_word(text: str) -> bool:
    known = {word for word in (*words.DATE, *words.FIELDS) if not word.isascii()}
    return not known.isdisjoint(map(words.key, text.split()[:200]))


def _shorten(sample: bytes) -> bytes:
    """Cut long runs of ASCII, which say nothing of the encoding."""
    return re.sub(rb"([\x00-\x7f]{16})[\x00-\x7f]+", rb"\1", sample[: 16 * _SAMPLE_BYTES])


def _as_western(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", "replace")
