"""Match equity tables: the chance of winning the match from each score."""

import math
from dataclasses import dataclass
from functools import cache
from itertools import product
from pathlib import Path
from statistics import NormalDist
from xml.etree import ElementTree

from engine.errors import UnreadableError

_MAX_FILE_BYTES = 1 << 20
_ROUNDING = 0.011
_NORMAL = NormalDist()


@dataclass(frozen=True, eq=False)
class MatchEquityTable:
    name: str
    pre_crawford: tuple[tuple[float, ...], ...]
    """My chance to win the match, indexed by the points that I need and then by those that the opponent needs, each
    from 1.

    Where either needs 1 point, the next game is the Crawford game.
    """
    post_crawford: tuple[float, ...]
    """The trailer's chance to win the match after the Crawford game, indexed by the points that it needs, from 1."""

    def chance(self, my_away: int, their_away: int, post_crawford: bool = False) -> float:
        """Return my chance to win the match at the start of a game, given the points that each side needs."""
        if min(my_away, their_away) <= 0:
            return float(my_away <= 0)
        if post_crawford and 1 in (my_away, their_away):
            trailer = _tail(self.post_crawford, max(my_away, their_away))
            return trailer if their_away == 1 else 1 - trailer
        size = len(self.pre_crawford)
        if max(my_away, their_away) <= size:
            return self.pre_crawford[my_away - 1][their_away - 1]
        if my_away < their_away:
            return 1 - self.chance(their_away, my_away)
        if their_away == 1:
            return _tail(tuple(row[0] for row in self.pre_crawford), my_away)
        return self._beyond(my_away, their_away)

    def _beyond(self, my_away: int, their_away: int) -> float:
        """Estimate the trailer's chance at a score beyond the edge of the table.

        The lead that the remaining games will give is about normally distributed, so a deficit counts in units of the
        square root of the points still needed. That scales the chance at the nearest deficit on the table's edge.
        """
        size = len(self.pre_crawford)
        deficit = my_away - their_away
        if deficit == 0 or size == 1:
            return math.pow(0.5, 1 + deficit / 2)
        edge_away = min(max(size - deficit, min(their_away, size // 2), 1), size - 1)
        edge = _NORMAL.inv_cdf(min(max(self.pre_crawford[size - 1][edge_away - 1], 1e-9), 0.5))
        spreads = edge * deficit / (size - edge_away) * math.sqrt((size + edge_away) / (my_away + their_away))
        return _NORMAL.cdf(spreads)


def _tail(chances: tuple[float, ...], away: int) -> float:
    """Return the trailer's chance against a leader at match point, extending the table if it is too short.

    Beyond the table, every two more points to make up multiply the chance by the same factor.
    """
    if away <= len(chances):
        return chances[away - 1]
    factor = chances[-1] / chances[-3] if len(chances) > 2 and 0 < chances[-1] < chances[-3] else 0.6
    return _tail(chances, away - 2) * factor if away > 2 else chances[0]


def load_met(path: Path) -> MatchEquityTable:
    """Read a table in GNU Backgammon's XML format. It must list its entries, and not give a formula."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(_MAX_FILE_BYTES + 1)
        if len(data) > _MAX_FILE_BYTES:
            raise UnreadableError("it is larger than 1 MB")
        return _parse(ElementTree.fromstring(data.lstrip(b" \t\r\n")))
    except OSError as error:
        raise UnreadableError(f"cannot read the match equity table {path}: {error.strerror}") from None
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise UnreadableError(f"cannot use the match equity table {path}: {error}") from None


@cache
def shipped_met() -> MatchEquityTable:
    return load_met(Path(__file__).parents[1] / "data" / "Kazaross-XG2.xml")


def _parse(root: ElementTree.Element) -> MatchEquityTable:
    pre_crawford, post_crawford = _rows(root, "pre-crawford-table"), _rows(root, "post-crawford-table")
    size = len(pre_crawford)
    for number, row in enumerate(pre_crawford, 1):
        if len(row) < size:
            raise UnreadableError(f"row {number} has {len(row)} entries, but there are {size} rows")
    for mine, theirs in product(range(size), repeat=2):
        chance, score = pre_crawford[mine][theirs], f"row {mine + 1}, entry {theirs + 1}"
        if abs(chance + pre_crawford[theirs][mine] - 1) > _ROUNDING:
            raise UnreadableError(f"{score} and its mirror image do not add up to 1; only even tables can be used")
        if mine < theirs and chance < 0.5:
            raise UnreadableError(f"{score} makes the leader the underdog; rows go by the points that I need")
    return MatchEquityTable(root.findtext("info/name", "").strip(), pre_crawford, post_crawford[0])


def _rows(root: ElementTree.Element, tag: str) -> tuple[tuple[float, ...], ...]:
    table = root.find(tag)
    if table is None:
        raise UnreadableError(f"it has no <{tag}>")
    if table.get("type") != "explicit":
        raise UnreadableError(f"its <{tag}> is the formula {table.get('type')!r}; only explicit entries are read")
    rows = tuple(tuple(_chance(entry.text or "") for entry in row.iter("me")) for row in table.iter("row"))
    if not rows or not all(rows):
        raise UnreadableError(f"its <{tag}> has an empty row, or none")
    return rows


def _chance(text: str) -> float:
    try:
        if 0 <= (chance := float(text)) <= 1:
            return chance
    except ValueError:
        pass
    raise UnreadableError(f"the entry {text.strip()[:20]!r} is not a number from 0 to 1 with a decimal point")
