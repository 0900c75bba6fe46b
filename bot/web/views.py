"""Turns boards, verdicts and clocks into what the page draws. `near` is the player at the bottom of the board."""

import math
from collections.abc import Collection
from dataclasses import asdict
from typing import Any, Literal

from bot.config.time_control import Clock
from engine.rules.notation import write_play
from engine.rules.position import Position
from engine.rules.stakes import Owner, Situation
from engine.rules.xgid import xgid
from engine.search.verdicts import CubeVerdict, PlayVerdict

Json = dict[str, Any]
Side = Literal["near", "far"]

SHOWN_CANDIDATES = 6
_OWNERS = {Owner.CENTRED: None, Owner.MINE: "near", Owner.THEIRS: "far"}


def side_of(is_near: bool) -> Side:
    return "near" if is_near else "far"


def board_view(situation: Situation, turn: Side | None) -> Json:
    """Returns a board's view. The situation is the near player's, whoever is on roll; `turn` has the dice."""
    position, stakes = situation.position, situation.stakes
    return {
        "near": position.mine,
        "far": position.theirs,
        "pips": dict(zip(("near", "far"), position.pips, strict=True)),
        "turn": turn,
        "dice": situation.dice and {"side": turn, "faces": situation.dice},
        "cube": None if stakes.is_crawford or stakes.length == 1 else _cube(situation),
        "crawford": stakes.is_crawford,
    }


def position_view(situation: Situation, is_answer: bool = False) -> Json:
    """Returns the view of a position with the deciding player at the bottom.

    For an answer to a double, pass the doubler's situation.
    """
    shown = situation.flipped() if is_answer else situation
    stakes, board = shown.stakes, board_view(shown, "near")
    if is_answer:
        board["cube"] = {"value": 2 * stakes.cube, "offered_to": "near"}
    return {
        "players": {
            "near": {"name": "On roll", "score": stakes.my_score},
            "far": {"name": "Opponent", "score": stakes.their_score},
        },
        "length": stakes.length,
        "rules": {"jacoby": stakes.jacoby, "beavers": stakes.beavers},
        "board": board,
        "xgid": xgid(situation),
    }


def _cube(situation: Situation) -> Json:
    return {"value": situation.stakes.cube, "owner": _OWNERS[situation.stakes.owner]}


def verdict_view(
    situation: Situation, verdict: PlayVerdict | CubeVerdict, kept: Collection[Position] = (), show_all: bool = False
) -> Json:
    """Returns the view of a search's result.

    It lists the leading plays and those whose results are in `kept`. With `show_all` it adds every play that had
    trials.
    """
    if isinstance(verdict, CubeVerdict):
        return {
            "kind": "cube",
            "may_double": situation.stakes.may_double,
            **asdict(verdict),
            "error": _known(verdict.error),
        }
    candidates = [
        {
            "play": write_play(situation.position, one.play.steps),
            "steps": one.play.steps,
            "equity": one.equity,
            "error": _known(one.error),
            "trials": one.trials,
            "pruned": one.pruned,
            "chances": one.chances,
        }
        for place, one in enumerate(verdict.candidates)
        if place < SHOWN_CANDIDATES or one.play.result in kept or (show_all and one.trials)
    ]
    return {
        "kind": "play",
        "dice": situation.dice,
        "candidates": candidates,
        "legal_plays": verdict.legal_plays,
        "trials": verdict.trials,
        "chances": verdict.chances,
    }


def _known(error: float) -> float | None:
    """Returns None for an infinite error, which JSON cannot hold. A rollout's error is infinite until it has trials."""
    return error if math.isfinite(error) else None


def clock_view(clock: Clock, running_since: float | None) -> Json:
    """Returns the view of a clock as it stood when the turn began. `running_since` is the Unix time of that moment."""
    return {"reserve": clock.reserve_seconds, "delay": clock.delay_seconds, "since": running_since}
