"""Telling a text file's encoding from its bytes, where that is clear."""

from __future__ import annotations

import codecs
import re

from ..errors import VariolithError

WESTERN = "windows-1252"

_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
)
_OTHERS = ("windows-1250", "windows-1251", "windows-1253", "windows-1254", "IBM850", "macintosh")
_FAR_EASTERN = ("GBK", "Shift_JIS")
_WORD = re.compile(rb"(?<![A-Za-z\x80-\xff])[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*")
_SIGNS = "°º±²³µ‰€£§×·½¼«»“”‘’–—…©®\xa0"
_LANGUAGES = ("àâçéèêëîïôùûüœ", "áéíóúñü", "áàâãçéêíóôõú", "äöüßé", "àèéìòù", "åäöé", "æøåé")
_CONSONANT = "[b-df-hj-np-tv-z]"
# Where no Western language puts a letter, though its byte is a common one further east.
_MISPLACED = re.compile(
    rf"[aeoyáéí]è|^è.|è[aeiouyáéí]|[ìòù].|.à.|ñ(?![aeiouáéíóú])|ê(?![chlmnpstv]|$)|ã(?![eo])|"
    rf"õ(?!e)|[aeiouyáéí][øæ]|[øæ][aeoué]|{_CONSONANT}{{2}}ê$|ï(?<![aou]ï)|[^a-z]{{3}}"
)


def marked_encoding(data: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32, if it plainly is; or else nothing."""
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    for name, high in (("UTF-16LE", data[1:400:2]), ("UTF-16BE", data[0:400:2])):
        if high.count(0) > 0.7 * len(high):
            return name
    try:
        codecs.getincrementaldecoder("utf-8")().decode(data)
    except UnicodeDecodeError:
        return ""
    return "UTF-8"


def code_page_of(data: bytes, table: str) -> tuple[str, str]:
    """Windows-1252 and a word in it, if all words then look Western. No other is guessed."""
    words = sorted(set(_WORD.findall(data)), key=lambda word: (-min(len(word), 12), word))
    texts = [word.decode(WESTERN, "replace") for word in words]
    letters = {each.lower() for text in texts for each in text if each not in _SIGNS}
    accented = {each for each in letters if not each.isascii()}
    if any(accented <= set(each) for each in _LANGUAGES) and all(map(_looks_western, texts)):
        return WESTERN, texts[0]
    readings = {
        words[0].decode(name, "replace"): name
        for name in reversed((WESTERN, *_OTHERS, *_FAR_EASTERN))
    }
    shown = (f"'{k}' in {name}" for k, name in reversed(readings.items()) if "\ufffd" not in k)
    raise VariolithError(
        f"The table '{table}' is not in UTF-8, and its code page is not clear. One word reads "
        f"{', '.join(shown)}."
    )


def _looks_western(word: str) -> bool:
    if re.search(r"[A-Za-z][º±³£§½¼©®€][A-Za-z]|[A-Za-z]{3}[±³£§©]|^[£³§©][a-z]", word):
        return False
    pieces = re.split(f"[{_SIGNS}]", word)
    cased = all(
        not (a.islower() and b.isupper() and not b.isascii()) for a, b in zip(word, word[1:])
    )
    return cased and not any(_MISPLACED.search(piece.lower()) for piece in pieces)
