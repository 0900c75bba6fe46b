"""Decides how much of the clock one decision may use.

Each turn gets a share of the spare reserve, so the reserve dwindles but never runs out, even if every decision runs to
its hard limit. It is the thinker's job to end early on a clear choice, to run past the target on a close one, and to
keep the cluster's lag inside the hard limit.
"""

import math
from typing import Literal

from bot.config.time_control import Clock
from bot.thinker.interface import TARGET_SHARE, Budget
from engine.rules.position import OPENING
from engine.rules.stakes import Situation, Stakes

Question = Literal["double", "take", "move"]

PIPS_PER_TURN = 49 / 6
TURNS_PER_GAME = 27
"""The turns that one player takes in a game that is played to the end."""
CONTACT_TURNS = 6
"""The turns that hits and blocked rolls add to an estimate from the pip count, while the sides still have contact."""
POINTS_PER_GAME = 2
LONG_MATCH_FACTOR = 4
"""Where lag has to be paid from the reserve, enough is set aside for a match this many times longer than expected."""

SAFETY_SECONDS = 0.03
"""The least time that is kept back on a turn for the event loop and the operating system to send the answer."""
SAFETY_FRACTION = 0.04
"""The share of a turn's delay and increment that is kept back for sending, if that is more than SAFETY_SECONDS."""
KEPT_TURNS = 25
"""The reserve is never spent below the lag and safety margin of this many turns. That remainder pays for a stall."""
DOUBLING_SHARE = 0.35
"""The share of a turn's time that the cube decision before the roll may use. The checker play gets all that is left."""
CLOSE_SHARES = 3
"""A decision between nearly equal choices may take this many times one turn's share of the clock's reserve."""
MAX_DIP = 0.2
"""No decision may use more than this fraction of the spare reserve."""


def allot(
    clock: Clock,
    question: Question,
    situation: Situation,
    *,
    now: float,
    turn_began: float,
    lag_seconds: float,
    thinking_share: float = 1.0,
) -> Budget:
    """Returns one decision's budget. `clock` is as it stood at `turn_began`, when the turn's first request arrived."""
    safety = max(SAFETY_SECONDS, SAFETY_FRACTION * (clock.delay_seconds + clock.increment_seconds))
    overhead = 2 * lag_seconds + safety  # a turn is two round trips: the roll and the move
    turns = turns_left(situation)

    # An increment arrives only after the turn, so it is borrowed from the reserve, as far as the reserve allows.
    spare = max(0.0, clock.reserve_seconds - min(KEPT_TURNS * overhead, clock.reserve_seconds / 2 + 2 * overhead))
    advance = min(clock.increment_seconds, spare)
    unpaid = max(0.0, overhead - clock.delay_seconds - clock.increment_seconds)
    spare = max(0.0, spare - advance - unpaid * LONG_MATCH_FACTOR * (turns + TURNS_PER_GAME))

    # With a thinking share below 1, the reserve that the bot leaves unused is written off as the match goes on.
    # Otherwise it would be spread over ever fewer turns, and the bot would think for longer and longer.
    still_to_play = min(1.0, turns / turns_left(Situation(OPENING, Stakes(situation.stakes.length))))
    spare *= 1 - (1 - thinking_share) * (1 - still_to_play)

    cube = situation.stakes.cube * (2 if question == "take" else 1)
    share = spare / turns * (1 + math.log2(cube) / 2)
    dip = min(CLOSE_SHARES * share, MAX_DIP * spare)

    still_to_pay = (2 if question == "double" else 1) * lag_seconds + safety
    free = max(clock.delay_seconds + advance, overhead if spare else 0.0) - still_to_pay - (now - turn_began)
    limit = max(0.0, free + dip)
    target = min(TARGET_SHARE * limit, max(0.0, TARGET_SHARE * (free + share)))
    part = thinking_share * (DOUBLING_SHARE if question == "double" else 1.0)
    return Budget(now + part * target, now + part * limit)


def turns_left(situation: Situation) -> float:
    """Estimates the turns that one player has still to take in this match, including the present turn."""
    position, stakes = situation.position, situation.stakes
    this_game = 1 + min(position.pips) / PIPS_PER_TURN + CONTACT_TURNS * position.has_contact
    if not stakes.length:
        return this_game
    nearer, farther = sorted(stakes.away)
    # The leader has to score all the points that it needs. On average the trailer scores half of its own meanwhile.
    points_after_this_game = max(0.0, nearer + (farther - 1) / 2 - stakes.cube)
    return this_game + TURNS_PER_GAME * points_after_this_game / POINTS_PER_GAME
