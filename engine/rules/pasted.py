"""Sorts pasted text into position ids and other words.

A word that may be a damaged id counts as an id, so that reading it fails and it is not silently ignored.
"""

import html
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from urllib.parse import unquote

from engine.errors import InputError, UnreadableError
from engine.rules.ids import MATCH_ID, read_match_id, read_position_id

MAX_PASTED_CHARACTERS = 100_000
"""The limit on pasted text. It leaves room for the diagram and analysis that other programs copy with an id, even as
HTML.
"""

# Word processors turn "--" and "---" into dashes, and "-1" into a minus sign.
_DASHES = str.maketrans({"\u2013": "--", "\u2014": "---", "\u2212": "-", "\u2010": "-", "\u2011": "-"})
_TAG = re.compile(r"</?(?:[a-z]{1,10}|[A-Z]{1,6})[1-6]?(\s[^<>]*)?/?>")
_ENTITY = re.compile(r"&#?\w{1,8};")
_XGID = re.compile(
    r"""(?: (?i:XGID)\ ?[=:\ ]\ ? (?!(?i:XGID)) (?=[-\w:]{6}) (?=-|[-\w]{0,40}(?:--|:-?[0-9]))  # labelled, if cut too
          | (?<![-A-Za-z0-9]) (?=[-a-zA-Z]{20,32}:-?[0-9])                                      # or known by its shape
        ) ( (?:[-\w]*:){8} [0-9]+ [^\w:]{1,3} [0-9]*:[0-9]+  # broken late, it would pass for an old, short one
          | [-\w:]+ )""",
    re.VERBOSE,
)
_BOARD = re.compile(r"(?<![A-Za-z])(board:[^\s:]*:[^\s:]*:[-\w:]*)")
_TOKEN = re.compile(
    r"""(?P<position_label> (?i: (?:set\ )? (?:Position|GNU\ ?BG|GNU\ ?Backgammon) [\ _-]?ID ) )
      | (?P<match_label> (?i: (?:set\ )? Match[\ _-]?ID ) )
      | [A-Za-z0-9+/]+""",
    re.VERBOSE,
)
_LEAD_IN = re.compile(r"https?://\S*|\b(?:set )?XGID\b|\bGNU Backgammon\b", re.IGNORECASE)
_ABBREVIATIONS = ("BG", "GNU", "GNUBG", "GNUbg", "ID", "OK", "XG", "XGID")


@dataclass(slots=True)
class Pasted:
    """The ids of each kind that were found in pasted text, and the words that are left."""

    xgids: list[str]
    boards: list[str]
    position_ids: list[str] = field(default_factory=list)
    match_ids: list[str] = field(default_factory=list)
    is_labelled: bool = False
    """Whether the text has a label such as "Position ID"."""
    hints_at_match_id: bool = False
    """Whether the text has the label of a match id, or a word that could be a piece of one."""
    other_words: list[str] = field(default_factory=list)


def sort_out(text: str) -> Pasted:
    # Tidying can make the text longer, since one ligature can become 18 letters.
    xgids, text = _taken_out(_XGID, _bounded(_tidied(_bounded(text))))
    boards, text = _taken_out(_BOARD, text)
    pasted, rest = Pasted(xgids, boards), []
    previous: str | None = "start"
    end = 0
    for token in _TOKEN.finditer(text):
        word, gap, end = token[0], text[end : token.start()], token.end()
        previous = token.lastgroup or _kind_of(word, previous, gap)
        if previous == "position":
            pasted.position_ids.append(word)
        elif previous == "match":
            pasted.match_ids.append(word)
        elif previous == "position_label":
            pasted.is_labelled = True
        elif previous == "match_label":
            pasted.hints_at_match_id |= bool(re.match(r"[ *_]*([:=]|$)", text[end : end + 8]))
        else:
            pasted.hints_at_match_id |= "AA" in word
        rest += [gap, " " if previous else word]
    pasted.other_words = re.findall(r"[^\W_]+", _LEAD_IN.sub(" ", "".join(rest) + text[end:]))
    return pasted


def is_match_id(word: str) -> bool:
    """Whether a word looks like a match id, even one that cannot be used.

    The high bits of an id's scores and length are zeros, which give "AA", and no word of a language has that.
    """
    return bool(re.fullmatch(MATCH_ID, word)) and ("AA" in word[4:] or _can(read_match_id, word))


def _bounded(text: str) -> str:
    if len(text) > MAX_PASTED_CHARACTERS:
        raise UnreadableError(f"a position is at most {MAX_PASTED_CHARACTERS} characters long, not {len(text)}")
    return text


def _tidied(text: str) -> str:
    """Reduce text to one line without markup. The attributes of tags go to its end, since a link may hold an id."""
    text = " ".join((_TAG.sub(" ", text), *_TAG.findall(text)))
    text = _ENTITY.sub(lambda entity: html.unescape(entity[0]), text)
    visible = "".join(letter for letter in unquote(text) if unicodedata.category(letter) != "Cf")
    return " ".join(unicodedata.normalize("NFKC", visible.translate(_DASHES)).split())


def _taken_out(pattern: re.Pattern[str], text: str) -> tuple[list[str], str]:
    return [found.rstrip(":_-") for found in pattern.findall(text)], pattern.sub(" ", text)


def _kind_of(word: str, previous: str | None, gap: str) -> str | None:
    """Return "position" or "match" if a word is that kind of id, judging by its shape and then by what precedes it.

    `previous` is the kind of the id or label before it, "start" at the start, or None after any other word.
    """
    has_inner_capital = word[1:] != word[1:].lower()
    if (previous or has_inner_capital) and _can(read_position_id, word):
        return "position"
    if is_match_id(word):
        return "match"
    if previous == "position_label" and has_inner_capital:
        return "position"
    if previous == "match_label" and has_inner_capital:
        return "match"
    if previous == "position" and (gap == ":" or (has_inner_capital and word not in _ABBREVIATIONS)):
        return "match"
    return None


def _can(read: Callable[[str], object], word: str) -> bool:
    try:
        read(word)
    except InputError:
        return False
    return True
