"""Plays one match in a GNU Backgammon process of its own, which is host, referee and opponent."""

import asyncio
import os
import re
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

from bot.lab.gnubg.external_player import Conduct, ExternalPlayer
from bot.thinker.interface import Thinker
from engine.errors import InputError, UnreadableError
from engine.matchfiles.reading import read_match_text
from engine.review.appraiser import Appraiser
from engine.review.grades import luck_of_match
from protocols.gnubg import console

MAX_PLIES = 4


class HostError(Exception):
    """GNU Backgammon is missing, or did not see a match through."""


@dataclass(frozen=True, slots=True)
class GnubgTerms:
    plies: int
    length: int
    seconds: float
    analysis_plies: int | None = None


@dataclass(frozen=True, slots=True)
class PlayedMatch:
    result: console.FinalScore
    conduct: Conduct
    errors: tuple[console.Errors, console.Errors] | None
    """gnubg's analysis of our errors and then of its own, or None if no analysis was asked for."""
    match_file: str
    luck: float
    """What the dice added to our chance to win, by the shipped net."""

    @property
    def is_won(self) -> bool:
        return self.result.our_score > self.result.their_score


def opponent_plies(opponent: str) -> int:
    match = re.fullmatch(r"gnubg:([0-9])", opponent.strip().lower())
    if not match or int(match[1]) > MAX_PLIES:
        raise InputError(f"the opponent must be gnubg:PLIES, with 0 to {MAX_PLIES} plies, not {opponent!r:.40}")
    return int(match[1])


def find_gnubg() -> str:
    """Returns the path of gnubg. Debian puts it in /usr/games, which is often not on the search path."""
    program = shutil.which("gnubg") or shutil.which("gnubg", path="/usr/games")
    if program is None:
        raise HostError("GNU Backgammon is not installed; on Debian or Ubuntu, `apt-get install gnubg`")
    return str(Path(program).absolute())


async def play_match(program: str, thinker: Thinker, terms: GnubgTerms, seed: int) -> PlayedMatch:
    player = ExternalPlayer(thinker, terms.seconds)
    with tempfile.TemporaryDirectory(prefix="rollgammon-gnubg-") as folder:
        async with player.listening("127.0.0.1", 0) as address:
            script = console.match_script(address, terms.length, terms.plies, seed, terms.analysis_plies)
            output = await _run(program, script, folder)
        result = console.read_result(output)
        if result is None:
            last_line = output.strip().rpartition("\n")[2]
            raise HostError(f"GNU Backgammon did not finish the match; its last line was {last_line!r:.200}")
        try:
            match_file = (Path(folder) / console.MATCH_FILE).read_text(errors="replace")
            transcript = read_match_text(match_file, console.MATCH_FILE)
            errors = None if terms.analysis_plies is None else console.read_errors(output)
        except (OSError, UnreadableError) as error:
            raise HostError(f"cannot read GNU Backgammon's account of the match: {error}") from None
    player.conduct.illegal += abs(player.conduct.plays - console.count_our_plays(match_file))
    their_luck = await asyncio.to_thread(luck_of_match, Appraiser(), transcript)
    return PlayedMatch(result, player.conduct, errors, match_file, -their_luck)


async def _run(program: str, script: str, folder: str) -> str:
    """Runs gnubg on the script, in English and without the user's own settings, and returns its output."""
    process = await asyncio.create_subprocess_exec(
        program,
        *("--tty", "--quiet", "--no-rc"),
        stdin=asyncio.subprocess.PIPE,
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.STDOUT,
        cwd=folder,
        env={**os.environ, "HOME": folder, "LC_ALL": "C", "LANGUAGE": "C"},
        start_new_session=True,  # Ctrl-C must reach only this process, which then reports the matches played so far.
    )
    try:
        output, _ = await process.communicate(script.encode())
    finally:
        if process.returncode is None:
            process.kill()
            await process.wait()
    return output.decode(errors="replace")
