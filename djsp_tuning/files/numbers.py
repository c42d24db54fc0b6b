"""Numbers as people type them: decimal commas, thousands separators, the Unicode minus."""

import math
import re
from collections.abc import Iterable

_TO_ASCII = str.maketrans("−–‒‐‑﹣－＋．，", "-------+.,")
_SPACED = re.compile(r"[+-]?\d{1,3}(?:[ \u00a0\u202f\u2009'’]\d{3})+(?:[.,]\d+)?")


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands}]\d{{2,3}})*[{thousands}]\d{{3}}"
    return re.compile(
        rf"[+-]?(?:(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?"
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def parse_number(text: str, decimal: str = ".") -> int | float | None:
    """The finite number that `text` spells with this decimal mark, or None.

    Digits alone give an int; a decimal mark or an exponent gives a float.
    """
    if len(text) > 100:
        return None
    if text.isascii() and text.isdigit():
        return int(text)
    text = text.translate(_TO_ASCII)
    if _SPACED.fullmatch(text):
        text = re.sub(r"[^\d.,+-]", "", text)
    if not _PATTERNS[decimal].fullmatch(text):
        return None
    text = text.replace("," if decimal == "." else ".", "").replace(",", ".")
    if text.lstrip("+-").isdigit():
        return int(text)
    return value if math.isfinite(value := float(text)) else None


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks that these cells prove: '0,85' proves the comma, '1,250' nothing."""
    proved = set()
    for text in texts:
        if not text.isdigit():
            readable = [mark for mark in ".," if parse_number(text, mark) is not None]
            if len(readable) == 1:
                proved.add(readable[0])
    return proved
