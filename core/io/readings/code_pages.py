"""Which Windows code page makes words of some bytes."""

from __future__ import annotations

import re
import unicodedata

# A tie goes to the earlier one.
_SCRIPTS = {"cp1252": "LATIN", "cp1256": "ARABIC", "cp1251": "CYRILLIC"}
_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")


def likeliest_code_page(sample: bytes) -> str:
    """Western, Persian or Cyrillic: the one in which most of the sample reads as words.

    UTF-8 if that fits but for a few stray bytes.
    """
    as_utf8 = sample.decode("utf-8", errors="replace")
    stray = as_utf8.count("\ufffd")
    if sum(not letter.isascii() for letter in as_utf8) > 3 * stray:
        return "utf-8"
    words = [word for word in set(_WORD.findall(sample)) if not word.isascii()]

    def letters_in_words(page: str) -> int:
        decoded = (word.decode(page, errors="replace") for word in words)
        return sum(len(word) for word in decoded if _is_word(word, _SCRIPTS[page]))

    return max(_SCRIPTS, key=letters_in_words)


def _is_word(word: str, script: str) -> bool:
    letters = "".join(filter(str.isalpha, word))
    if not all(unicodedata.name(letter, "").startswith(script) for letter in letters):
        return False
    if script == "ARABIC":
        # Vowel signs are rarely typed, and Cyrillic letters turn into them.
        return not any(map(unicodedata.combining, word))
    if script == "LATIN" and len(letters) > 1 and not any(map(str.isascii, letters)):
        return False
    return not letters or letters.islower() or letters.istitle() or letters.isupper()
