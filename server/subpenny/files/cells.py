"""Keeps users' text from becoming a formula in the CSV that we write."""

from typing import Final

_FORMULA_STARTS: Final = ("=", "+", "-", "@")


def inert(text: str) -> str:
    """A spreadsheet shows a cell that starts with an apostrophe, and does not run it. Not for numbers."""
    return f"'{text}" if text.startswith(_FORMULA_STARTS) or text[:1].isspace() else text
