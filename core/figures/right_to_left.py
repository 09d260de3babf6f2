"""Persian, Arabic and Hebrew text for a renderer that only draws from left to right.

The order follows the Unicode bidirectional algorithm (UAX #9) for one line without explicit
embeddings. The joined shapes of letters are Unicode's presentation forms.
"""

from __future__ import annotations

import functools
import itertools
import unicodedata
from collections.abc import Sequence

_PRESENTATION_FORMS = (range(0xFB50, 0xFC00), range(0xFE80, 0xFEFD))
_LAM, _TATWEEL, _JOINER = "\u0644", "\u0640", "\u200d"
_OPENING, _CLOSING = "([{", ")]}"
_MIRRORED = str.maketrans("()[]{}<>«»", ")(][}{><»«")
_NUMBERS = ("EN", "AN")


def visual(text: str) -> str:
    """One line of text with its letters joined, in the order in which they stand on the page."""
    if not any(unicodedata.bidirectional(letter) in ("R", "AL") for letter in text):
        return text
    letters = [letter for letter in _joined(text) if unicodedata.category(letter) != "Cf"]
    levels = _levels(letters)
    letters = [
        letter.translate(_MIRRORED) if level % 2 else letter
        for level, letter in zip(levels, letters)
    ]
    for lowest in (2, 1):
        for start, end in _runs([level >= lowest for level in levels], True):
            letters[start:end] = reversed(letters[start:end])
    return "".join(letters)


@functools.cache
def _forms() -> dict[tuple[str, str], str]:
    """The shape of a letter, or of lam with alef, by its place in a word."""
    forms = {}
    for code in itertools.chain(*_PRESENTATION_FORMS):
        if parts := unicodedata.decomposition(chr(code)).split():
            forms["".join(chr(int(part, 16)) for part in parts[1:]), parts[0][1:-1]] = chr(code)
    return forms


def _joined(text: str) -> str:
    forms, letters = _forms(), list(text)
    for index in range(len(letters) - 1):
        if letters[index] == _LAM and (_LAM + letters[index + 1], "final") in forms:
            letters[index : index + 2] = _LAM + letters[index + 1], ""

    def joins(letter: str, place: str) -> bool:
        return (letter, place) in forms or letter in (_TATWEEL, _JOINER)

    # Vowel marks stand over or under a word, and do not break it.
    bases = [
        i for i, letter in enumerate(letters) if letter and not unicodedata.combining(letter[0])
    ]
    links = [
        joins(letters[first], "initial") and joins(letters[second], "final")
        for first, second in zip(bases, bases[1:])
    ]
    for index, before, after in zip(bases, [False, *links], [*links, False]):
        place = (("isolated", "initial"), ("final", "medial"))[before][after]
        letters[index] = forms.get((letters[index], place), letters[index])
    return "".join(letters)


def _levels(letters: list[str]) -> list[int]:
    """How deeply each letter is embedded. Odd levels run from right to left."""
    kinds = [unicodedata.bidirectional(letter) for letter in letters]
    base = "L" if next((kind for kind in kinds if kind in ("L", "R", "AL")), "L") == "L" else "R"
    kinds = _with_numbers_resolved(kinds, base)
    sides = [kind if kind == "L" else "R" if kind in ("R", *_NUMBERS) else "" for kind in kinds]
    _resolve_brackets(letters, sides, base)
    for start, end in _runs(sides, ""):
        before, after = ([base, *sides, base][index] for index in (start, end + 1))
        sides[start:end] = [before if before == after else base] * (end - start)
    left = 0 if base == "L" else 2
    return [
        2 if kind in _NUMBERS else 1 if side == "R" else left for kind, side in zip(kinds, sides)
    ]


def _with_numbers_resolved(kinds: list[str], base: str) -> list[str]:
    """Rules W1 to W7: marks follow their letter, and signs and separators their number."""
    kinds, strong, context = list(kinds), base, []
    for index, kind in enumerate(kinds):
        if kind == "NSM":
            kinds[index] = kinds[index - 1] if index else base
        elif kind in ("L", "R", "AL"):
            strong, kinds[index] = kind, kind.replace("AL", "R")
        elif kind == "EN" and strong == "AL":
            kinds[index] = "AN"
        context.append(strong)
    for index in range(1, len(kinds) - 1):
        before, kind, after = kinds[index - 1 : index + 2]
        if before == after and (before, kind) in (("EN", "ES"), ("EN", "CS"), ("AN", "CS")):
            kinds[index] = before
    for start, end in _runs(kinds, "ET"):
        if "EN" in kinds[max(start - 1, 0) : end + 1]:
            kinds[start:end] = ["EN"] * (end - start)
    return ["L" if pair == ("EN", "L") else pair[0] for pair in zip(kinds, context)]


def _resolve_brackets(letters: list[str], sides: list[str], base: str) -> None:
    """Rule N0: the two brackets of a pair run the same way."""
    opened, pairs = [], []
    for index, letter in enumerate(letters):
        if letter in _OPENING:
            opened.append(index)
        elif letter in _CLOSING and opened:
            pairs.append((opened.pop(), index))
    for start, end in sorted(pairs):
        if inside := set(filter(None, sides[start:end])):
            before = next(filter(None, reversed(sides[:start])), base)
            sides[start] = sides[end] = base if base in inside else before


def _runs(items: Sequence[object], wanted: object) -> list[tuple[int, int]]:
    """The start and the end of each unbroken run of `wanted`."""
    found = [False, *(item == wanted for item in items), False]
    changes = [index for index in range(len(items) + 1) if found[index] != found[index + 1]]
    return list(zip(changes[::2], changes[1::2]))
