"""Answers players who `tell` the bot help, about or pr, on the FIBS servers that have `answer_tells`.

Only a tell that is one of those words and nothing else is answered. Every answer is a whole sentence, so an answer is
never answered, and two of these bots cannot keep each other talking. Rate limits end a loop with any other program.
"""

import asyncio
import logging
import time
from collections import defaultdict, deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from bot.config.server import ServerConfig
from bot.config.settings import Config
from bot.config.strength import Strength
from bot.daemon.daemon import Daemon
from bot.daemon.events import TellReceived
from bot.daemon.matchmaking import is_blocked
from bot.services.records.matches import list_matches
from engine.errors import InputError

WORDS = ("help", "about", "pr")
HELP = "Tell me one word: about (who runs me, and how well I play), or pr (how well you played in our last match)."

REPEAT_SECONDS = 30
"""A player who says the same word again sooner than this gets no answer."""
ANSWERS_A_PLAYER_AN_HOUR = 10
ANSWERS_A_MINUTE = 12
"""The most answers in a minute to all players together, on one connection. The moves use the same connection."""
_MINUTE, _HOUR = 60, 3600
_MATCHES_SEARCHED = 20
"""How many of a player's newest matches are looked through for one that is finished."""

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class _AnsweredTell:
    at: float
    player: str
    word: str


class Tells:
    def __init__(self, now: Callable[[], float] = time.monotonic) -> None:
        self._now = now
        self._answers: dict[str, deque[_AnsweredTell]] = defaultdict(deque)
        """The answers that were sent in the last hour on each server, the oldest first."""

    async def listen(self, daemon: Daemon) -> None:
        with daemon.stream.subscribe() as events:
            async for event in events:
                if isinstance(event, TellReceived) and (text := await self.answer(daemon.config, event)):
                    with suppress(InputError):  # the connection was lost meanwhile
                        daemon.tell(event.server, event.sender, text)

    async def answer(self, config: Config, told: TellReceived) -> str | None:
        """Returns the answer to a tell, or None if it gets no answer."""
        word = told.text.strip(" \t.!?\"'").lower()
        server = next((server for server in config.servers if server.name == told.server), None)
        if word not in WORDS or server is None or is_blocked(told.sender, server) or not self._may_answer(told, word):
            return None
        if word == "pr":
            return await asyncio.to_thread(_last_review, config, server, told.sender)
        if word == "about":
            return f"I am Rollgammon, a computer program run by {server.operator}. {_how_well(server.strength)}"
        return HELP

    def _may_answer(self, told: TellReceived, word: str) -> bool:
        """Whether the rate limits allow an answer. If they do, the answer is counted against them."""
        now, answers = self._now(), self._answers[told.server]
        while answers and now - answers[0].at >= _HOUR:
            answers.popleft()
        theirs = [answer for answer in answers if answer.player == told.sender]
        if (
            len(theirs) >= ANSWERS_A_PLAYER_AN_HOUR
            or any(answer.word == word and now - answer.at < REPEAT_SECONDS for answer in theirs)
            or sum(now - answer.at < _MINUTE for answer in answers) >= ANSWERS_A_MINUTE
        ):
            return False
        answers.append(_AnsweredTell(now, told.sender, word))
        return True


def _how_well(strength: Strength | None) -> str:
    if strength is None:
        return "I play at full strength."
    return f"My strength is {strength.name}. {strength.description}."


def _last_review(config: Config, server: ServerConfig, player: str) -> str:
    """Describes the review of the player's last finished match against any username of this `[[servers]]` table.

    It reads the records, and so it blocks.
    """
    try:
        matches = list_matches(config.state_dir, _MATCHES_SEARCHED, opponent=player, server=server.table_name)
    except InputError as error:
        log.warning("%s: cannot tell %s their PR: %s", server.name, player, error)
        return "Sorry, I cannot read my records just now."
    finished = [match for match in matches if match.opponent == player and match.ended_at is not None]
    if not finished:
        return "I have no record of a finished match with you."
    match = max(finished, key=lambda match: match.ended_at or 0.0)
    which = f"Your last match, against {match.player},"
    if match.their_luck is None:
        if not config.review.enabled:
            return "Sorry, I am not set up to review matches."
        return f"{which} has not been reviewed yet. Please ask again later."
    if match.their_pr is None:
        return f"{which} had no decision to grade."
    ours = "" if match.my_pr is None else f" The bot's PR was {match.my_pr:.1f}."
    return (
        f"{which} ended {match.their_score}-{match.my_score}. Your PR was {match.their_pr:.1f}, "
        f"with luck {match.their_luck:+.2f}.{ours} A lower PR is better."
    )
