"""Numbers as people write them: 1,234.5 and 1.234,5 and $0.50 and (3).

Only a number like 1,234 or 1.234 can be read two ways. The file's other numbers settle it, or it is an error.
"""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Final

_DRESSING: Final = re.compile(r"US\$|USD|[$€£]|^'", re.IGNORECASE)
_GAP: Final = re.compile(r"(?<=\d)[\s'\u2019_](?=\d{3}(?!\d))")
_TWO_WAYS: Final = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_OTHER_MARK: Final = {".": ",", ",": "."}
_FORMS: Final = {
    mark: re.compile(rf"[+-]?(?=[{mark}]?\d)(\d*|[1-9]\d{{0,2}}([{group}]\d{{3}})+)([{mark}]\d*)?([eE][+-]?\d\d?)?")
    for mark, group in _OTHER_MARK.items()
}


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks that these numbers prove to be in use."""
    readings = (_marks_that_fit(_bare(text)) for text in texts)
    return {marks[0] for marks in readings if len(marks) == 1}


def number(text: str, mark: str | None, *, whole: bool) -> Decimal | None:
    """`mark` is the file's decimal mark, if it is known. None if the text is no number."""
    bare = _bare(text)
    marks = _marks_that_fit(bare)
    if not marks:
        return None
    two_ways = _TWO_WAYS.fullmatch(bare)
    if two_ways is None:
        return _read(bare, marks[0])
    written = two_ways[1]
    if whole and written == "," and mark != ",":
        return _read(bare, ".")
    # A count is seldom given to three places, so 1.000 shares is doubtful even among decimal points.
    if mark is None or (whole and mark == written):
        large, small = _read(bare, _OTHER_MARK[written]), _read(bare, written).normalize()
        plain = f"{small:f}" if whole else f"{small:.4f}"
        raise ValueError(f"{text!r} can be read two ways: write {large} or {plain}")
    return _read(bare, mark)


def _bare(text: str) -> str:
    bare = _GAP.sub("", _DRESSING.sub("", text).strip()).replace("\u2212", "-")
    if bare.startswith("(") and bare.endswith(")"):
        bare = f"-{bare[1:-1].strip()}"
    return bare.replace("- ", "-")


def _marks_that_fit(bare: str) -> list[str]:
    return [mark for mark, form in _FORMS.items() if form.fullmatch(bare)]


def _read(bare: str, mark: str) -> Decimal:
    return Decimal(bare.replace(_OTHER_MARK[mark], "").replace(mark, "."))
