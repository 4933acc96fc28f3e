"""Matches words against the forms of the language, and suggests the nearest form for a typo.

In a form, a lower-case word stands for itself in any letter case, `a|b` is a choice, `[...]` is optional, and a word
in capitals takes one word of the text. TEXT takes any number of words.
"""

import re
from collections.abc import Collection, Iterable, Mapping
from difflib import SequenceMatcher, get_close_matches
from functools import cache
from typing import Final, TypeVar

from subpenny.files.numbers import number

T = TypeVar("T")

_THOUSANDS: Final = r"[1-9][0-9]{0,2}(?:,[0-9]{3}){1,3}"
_CLAUSE: Final = re.compile(r'(?:"[^"]*"|(?<=[0-9]),(?=[0-9])|[^,;])+')  # a comma in a number or in quotes stays
_PRICE: Final = re.compile(r"[+-]?\$?[0-9.,]{1,40}")
_MILLISECONDS: Final = {"ms": 1, "s": 1_000, "min": 60_000, "h": 3_600_000}
_ALIKE: Final = 0.65


class MisreadError(Exception):
    """What is wrong with a line. The reader adds which line."""


def clauses(text: str) -> list[str]:
    return [clause.strip() for clause in _CLAUSE.findall(text) if clause.strip()]


def match(form: str, text: str) -> tuple[str, ...] | None:
    """The words in the form's slots, with "" for one that was left out."""
    found = _pattern(form).fullmatch(text)
    return None if found is None else found.groups("")


def choose(forms: Mapping[str, T], text: str) -> tuple[T, tuple[str, ...]]:
    """What the first form that fits stands for, and the words in its slots."""
    for form, meaning in forms.items():
        if (slots := match(form, text)) is not None:
            return meaning, slots
    raise misread(text, forms)


def misread(text: str, forms: Collection[str]) -> MisreadError:
    nearest = max(forms, key=lambda form: _likeness(form, text))
    if _likeness(nearest, text) > 0:
        return MisreadError(f'cannot read "{text}"; did you mean "{nearest}"?')
    return MisreadError(f'cannot read "{text}"; the forms here are: {"; ".join(forms)}')


def unknown(what: str, word: str, known: Iterable[str], advice: str) -> MisreadError:
    names = {name.casefold(): name for name in known}
    close = get_close_matches(word.casefold(), names, 1)
    return MisreadError(f'unknown {what} "{word}"; ' + (f'did you mean "{names[close[0]]}"?' if close else advice))


def quantity(word: str) -> int:
    if not re.fullmatch(f"[0-9]{{1,12}}|{_THOUSANDS}", word):
        raise MisreadError(f'"{word}" is not a whole number, like 100 or 1,500')
    return int(word.replace(",", ""))


def price(word: str) -> str:
    """With every digit that was written, for the exchange to judge."""
    try:
        value = number(word, None if "," in word else ".", whole=False) if _PRICE.fullmatch(word) else None
    except ValueError as error:
        raise MisreadError(str(error)) from None
    if value is None:
        raise MisreadError(f'"{word}" is not a price, like 10.05 or $10.05')
    return f"{value:f}"


def duration_ms(text: str) -> int:
    found = re.fullmatch(r"(\S+?) ?(ms|s|min|h)", text.lower())
    if found is None:
        raise MisreadError(f'"{text}" is not a length of time, like 90 ms, 2 s, 5 min or 1 h')
    return quantity(found[1]) * _MILLISECONDS[found[2]]


def identifier(word: str) -> str:
    """The name of a firm, an order or an instrument, in upper case."""
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,15}", word):
        raise MisreadError(f'"{word}" is not a name: use up to 16 of the letters A to Z, digits, "_" and "-"')
    return word.upper()


def tag_field(text: str) -> dict[int, str]:
    found = re.fullmatch(r'([0-9]{1,9}) ?= ?"?([ -~]+?)"?', text)
    if found is None:
        raise MisreadError(f'"{text}" is not a tag and a value in ASCII, like 9303=P')
    return {int(found[1]): found[2]}


@cache
def _pattern(form: str) -> re.Pattern[str]:
    parts, previous = [], ""
    for token in form.split():
        word = token.strip("[]")
        gap = "" if not previous else "[ _-]" if word.islower() and previous.islower() else " "
        body = "(.+?)" if word == "TEXT" else r"(\S+)" if word.isupper() else f"(?:{word})"
        parts.append("(?:" * token.count("[") + gap + body + ")?" * token.count("]"))
        previous = word
    return re.compile("".join(parts), re.IGNORECASE)


def _likeness(form: str, text: str) -> float:
    """A point for each of the form's own words that the text has or nearly has, less a little for each it lacks."""
    words = re.split("[ _-]", text.lower())
    required = re.sub(r"\[.*\]", "", form).split()
    score = 0.0
    for choices in (word for word in required if word.islower()):
        best = max(SequenceMatcher(None, choice, word).ratio() for choice in choices.split("|") for word in words)
        score += best if best >= _ALIKE else -0.3
    return score - 0.01 * abs(len(required) - len(words))
