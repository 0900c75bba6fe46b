"""A reviewed match as `.sgf`, with our analysis where GNU Backgammon keeps its own. White is the left player."""

import re
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from engine.evaluate.met import MatchEquityTable
from engine.evaluate.payoffs import chances_at_stake
from engine.matchfiles.written import NACKGAMMON
from engine.review.report import CubeValues, GradedDecision, Review, ValuedChoice
from engine.rules.match_log import Seat
from engine.rules.position import BAR, OFF, OPENING, Position
from engine.rules.stakes import Owner, Situation, Stakes
from engine.rules.transcript import Action, Game, Transcript, after, seen_by_left

_COLOURS = "WB"
_MARKS = {"error": 1, "blunder": 2}
"""gnubg's numbers for a "bad" and a "very bad" decision."""
_MOST_PLIES = 7


def write_sgf(match: Transcript, review: Review, met: MatchEquityTable) -> str:
    graded: dict[tuple[int, int], list[GradedDecision]] = defaultdict(list)
    for decision in review["decisions"]:
        graded[decision["game"] - 1, decision["action"]].append(decision)
    trees = []
    for number, game in enumerate(match.games):
        nodes, now = [_heading(match, number, game)], Situation(_start_of(match))
        for index, action in enumerate(game.actions):
            nodes += _set_up(now, seen_by_left(action.situation, action.on_roll), action.on_roll)
            nodes += _action_nodes(action, "".join(_analysis(one, action, met) for one in graded[number, index]))
            now = seen_by_left(after(action), action.on_roll)
        trees.append("(;" + "\n;".join(nodes) + ")\n")
    return "".join(trees)


def _start_of(match: Transcript) -> Position:
    first = next((action.situation.position for game in match.games for action in game.actions), OPENING)
    return NACKGAMMON if first == NACKGAMMON else OPENING


def _heading(match: Transcript, number: int, game: Game) -> str:
    rules = {
        "NoCube": not match.rules.cube,
        "Crawford": match.length and match.rules.crawford,
        "CrawfordGame": game.is_crawford,
        "Jacoby": not match.length and match.rules.jacoby,
        "Nackgammon": _start_of(match) == NACKGAMMON,
    }
    white, black = (re.sub(r"[\\\]]", r"\\\g<0>", name) for name in match.names)
    heading = "FF[4]GM[6]CA[UTF-8]AP[Rollgammon:1]"
    heading += "MI[length:{}][game:{}][ws:{}][bs:{}]".format(match.length, number, *game.score)
    heading += f"PW[{white}]PB[{black}]AN[Rollgammon]RU[{':'.join(rule for rule, is_on in rules.items() if is_on)}]"
    if match.played_at is not None:
        heading += time.strftime("DT[%Y-%m-%d]", time.localtime(match.played_at))
    if game.winner is not None:
        heading += f"RE[{_COLOURS[game.winner]}+{game.points}{'R' * (game.ending not in ('played', 'passed'))}]"
    return heading


def _set_up(now: Situation, wanted: Situation, on_roll: Seat) -> Iterator[str]:
    """Yield the SGF nodes (groups of properties) that change the board and the cube from `now` to `wanted`, which are
    both seen from White's side.

    They are needed where turns are missing, or where the game has an unusual start.
    """
    if now.position != wanted.position:
        yield _board(wanted.position, on_roll)
    if (now.stakes.cube, now.stakes.owner) != (wanted.stakes.cube, wanted.stakes.owner):
        yield f"CV[{wanted.stakes.cube}]"
        yield f"CP[{({Owner.CENTRED: 'c', Owner.MINE: 'w', Owner.THEIRS: 'b'})[wanted.stakes.owner]}]"


def _board(position: Position, on_roll: Seat) -> str:
    white, black = (
        "".join(f"[{_letter(point, seat)}]" * side[point] for point in range(1, BAR + 1))
        for seat, side in enumerate((position.mine, position.theirs))
    )
    return f"PL[{_COLOURS[on_roll]}]AE[a:y]AW{white or '[]'}AB{black or '[]'}"


def _action_nodes(action: Action, analysis: str) -> Iterator[str]:
    colour = _COLOURS[action.seat]
    if not action.situation.dice:
        yield f"{colour}[{({'pass': 'drop', 'beaver': 'double'}).get(action.kind, action.kind)}]{analysis}"
        if action.kind == "beaver":
            yield f"{_COLOURS[action.on_roll]}[take]"
        return
    dice = "{}{}".format(*action.situation.dice)
    if action.kind == "move" and not action.is_illegal:
        yield f"{colour}[{dice}{_letters(action.steps, action.seat)}]{analysis}"
        return
    yield f"PL[{colour}]DI[{dice}]"
    if action.kind == "move":
        yield _board(seen_by_left(after(action), action.seat).position, 1 - action.seat)


def _analysis(decision: GradedDecision, action: Action, met: MatchEquityTable) -> str:
    """Return the properties that hold a decision's analysis. gnubg's plies, like our rolls, are 0 for the net alone."""
    plies, mark = min(decision["rolls"], _MOST_PLIES), _MARKS.get(decision["severity"] or "")
    if cube := decision.get("cube_values"):
        marked = f"{'BC' if action.situation.dice else 'BM'}[{mark}]" if mark else ""
        return f"DA[E ver 3 {plies}C 1 0.000000 1 {_cube_outputs(cube, action.situation.stakes, met)}]{marked}"
    luck = "" if decision["luck"] is None else f"LU[{decision['luck']:.5f}]"
    if not action.steps or decision["played"] not in decision["choices"]:
        return luck
    plays = "".join(_valued_play(choice, action.seat, plies) for choice in decision["choices"])
    return f"A[{decision['choices'].index(decision['played'])}]{plays}{luck}" + (f"BM[{mark}]" if mark else "")


def _valued_play(choice: ValuedChoice, seat: Seat, plies: int) -> str:
    figures = _numbers([*_outputs(choice["chances"]), choice["equity"] or 0.0])
    return f"[{_letters(choice['steps'], seat)} E ver 3 {figures} {plies}C 0 1 0.000000 1]"


def _cube_outputs(cube: CubeValues, stakes: Stakes, met: MatchEquityTable) -> str:
    """Write the chances, the cubeless equity and the equity with the cube, for no double and then for a take.

    In a match, gnubg keeps the equity with the cube as a chance to win the match.
    """
    equities = [cube["no_double"], cube["double_take"]]
    if stakes.length:
        won, lost = chances_at_stake(stakes, met)
        equities = [(won + lost + equity * (won - lost)) / 2 for equity in equities]
    wins, gammons, backgammons, lost_gammons, lost_backgammons = outputs = _outputs(cube["chances"])
    cubeless = 2 * wins - 1 + gammons + backgammons - lost_gammons - lost_backgammons
    return " ".join(_numbers([*outputs, cubeless, equity]) for equity in equities)


def _outputs(chances: Sequence[float]) -> list[float]:
    """Convert our six chances to gnubg's five, in which wins include gammons, and gammons include backgammons."""
    return [sum(chances[:3]), sum(chances[1:3]), chances[2], sum(chances[4:]), chances[5]]


def _numbers(values: Iterable[float]) -> str:
    return " ".join(f"{value:.6f}" for value in values)


def _letters(steps: Iterable[Sequence[int]], seat: Seat) -> str:
    return "".join(_letter(point, seat) for step in steps for point in step)


def _letter(point: int, seat: Seat) -> str:
    return {BAR: "y", OFF: "z"}.get(point) or chr(ord("a") - 1 + (BAR - point if seat else point))
