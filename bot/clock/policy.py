"""How much of the clock one decision may use.

The reserve is spent in shares of what is spare, so it dwindles but never runs out, even if every decision runs to its
hard limit. Ending early on a clear choice and running past the target on a close one are the thinker's part; so is the
lag of the cluster, which it keeps inside the hard limit.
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
"""One player's, in a game played to the end."""
CONTACT_TURNS = 6
"""What hits and blocked rolls add to the pip count's estimate."""
POINTS_PER_GAME = 2
LONG_MATCH_FACTOR = 4
"""Lag that only the reserve can pay is set aside for a match this many times longer than expected."""

SAFETY_SECONDS = 0.03
"""For the event loop and the operating system to get the answer out, when the turn is short."""
SAFETY_FRACTION = 0.04
"""The same as a part of a longer turn."""
KEPT_TURNS = 25
"""The reserve is never spent below this many turns' overhead: it is what pays for a stall."""
DOUBLING_SHARE = 0.35
"""Of the turn, for the cube decision before the roll. The checker play gets all that is left."""
CLOSE_SHARES = 3
"""A close decision may use this many turns' shares of the reserve ..."""
MAX_DIP = 0.2
"""... and never more than this part of what is spare."""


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
    """The budget for one decision. `clock` is as it stood at `turn_began`, when the turn's first request arrived."""
    safety = max(SAFETY_SECONDS, SAFETY_FRACTION * (clock.delay_seconds + clock.increment_seconds))
    overhead = 2 * lag_seconds + safety  # a turn is two round trips: the roll and the move
    turns = turns_left(situation)

    # An increment arrives only after the turn, so it is advanced from the reserve as far as that can bear it.
    spare = max(0.0, clock.reserve_seconds - min(KEPT_TURNS * overhead, clock.reserve_seconds / 2 + 2 * overhead))
    advance = min(clock.increment_seconds, spare)
    unpaid = max(0.0, overhead - clock.delay_seconds - clock.increment_seconds)
    spare = max(0.0, spare - advance - unpaid * LONG_MATCH_FACTOR * (turns + TURNS_PER_GAME))

    # The reserve that a bot forgoes lapses as the match goes on. Spread over ever fewer turns, it would undo the share.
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
    """The turns that one player is likely still to take in this match, this one included."""
    position, stakes = situation.position, situation.stakes
    this_game = 1 + min(position.pips) / PIPS_PER_TURN + CONTACT_TURNS * position.has_contact
    if not stakes.length:
        return this_game
    nearer, farther = sorted(stakes.away)
    # The leader needs all of its points; the trailer, on average, scores half of its own meanwhile.
    points_after_this_game = max(0.0, nearer + (farther - 1) / 2 - stakes.cube)
    return this_game + TURNS_PER_GAME * points_after_this_game / POINTS_PER_GAME
