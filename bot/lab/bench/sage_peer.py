"""Runs Open Sage through its Python interface, as a peer engine for the benchmarks to compare with."""

import time
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

from bot.lab.bench.cases import cube_choice, play_choice, plays_by_choice, value_choice
from bot.lab.bench.peer import PeerError, TimedChoice, TimedCount
from engine.rules.position import BAR, Position
from engine.rules.stakes import Owner, Situation, Stakes

SAGE = "Open Sage"
SAGE_PLIES = (1, 2, 3)
"""The depths that are measured. Open Sage calls its net without look-ahead 1-ply."""

_OWNERS = {Owner.CENTRED: "centered", Owner.MINE: "player", Owner.THEIRS: "opponent"}


class Sage:
    """Open Sage at one depth.

    Beyond 1-ply it starts two threads even when asked for one, so the whole process is timed.
    """

    def __init__(self, plies: int, cubeless: bool) -> None:
        try:
            from bgsage import BgBotAnalyzer
        except ImportError:
            raise PeerError(f"{SAGE} is not installed; it comes with the extra `rollgammon[bench]`") from None
        self.name = f"{SAGE} {'.'.join(version('bgsage').split('.')[:2])}"
        self.build = f"{SAGE} {version('bgsage')}"
        self._for_cubes = BgBotAnalyzer(eval_level=f"{plies}ply", parallel_threads=1)
        self._for_plays = (
            BgBotAnalyzer(eval_level=f"{plies}ply", cubeful=False, parallel_threads=1) if cubeless else self._for_cubes
        )

    def choose(self, situation: Situation) -> TimedChoice:
        board, terms = _board(situation.position), _terms(situation)
        began = time.process_time()
        if not situation.dice:
            action = self._for_cubes.cube_action(board, **terms)
            return TimedChoice(cube_choice(action.should_double, action.should_take), time.process_time() - began)
        moves = self._for_plays.checker_play(board, *situation.dice, **terms).moves
        seconds = time.process_time() - began
        after = list(moves[0].board) if moves else board
        for play in plays_by_choice(situation).values():
            if _board(play.result) == after:
                return TimedChoice(play_choice(play.result), seconds)
        raise PeerError(f"{SAGE} made an illegal play")

    def value(self, situation: Situation) -> TimedChoice:
        began = time.process_time()
        action = self._for_cubes.cube_action(_board(situation.position), **_terms(Situation(situation.position)))
        return TimedChoice(value_choice(action.cubeless_equity), time.process_time() - began)

    def equity_after(self, result: Position, stakes: Stakes) -> float:
        """Returns the cubeful equity of the player who has just moved. `result` and `stakes` are still seen by that
        player.

        It is asked as the opponent's cube decision, so that no move filter keeps a play from the full depth. Open
        Sage's `post_move_analytics` would leave the cube out of the look-ahead, and estimate it afterwards.
        """
        reply = Situation(result.flipped(), stakes.flipped())
        return -float(self._for_cubes.cube_action(_board(reply.position), **_terms(reply)).optimal_equity)

    def rank_plays(self, situations: Sequence[Situation]) -> TimedCount:
        """Ranks the plays of each roll, and returns how many were evaluated in how much time."""
        rolls = [(_board(each.position), *each.dice) for each in situations if each.dice]
        began = time.process_time()
        plays = sum(len(self._for_plays.checker_play(*roll).moves) for roll in rolls)
        return TimedCount(plays, time.process_time() - began)


def _board(position: Position) -> list[int]:
    """Returns Open Sage's board: the opponent's bar, the points (opposing checkers negative), the mover's bar."""
    points = (position.mine[point] - position.theirs[BAR - point] for point in range(1, BAR))
    return [position.theirs[BAR], *points, position.mine[BAR]]


def _terms(situation: Situation) -> dict[str, Any]:
    stakes = situation.stakes
    mine, theirs = stakes.away if stakes.length else (0, 0)
    return {
        "cube_value": stakes.cube,
        "cube_owner": _OWNERS[stakes.owner],
        "away1": mine,
        "away2": theirs,
        "is_crawford": stakes.is_crawford,
        "jacoby": stakes.jacoby,
        "beaver": stakes.beavers,
    }
