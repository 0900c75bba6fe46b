"""The commands that make GNU Backgammon host one match, and what it prints about it."""

import re
from dataclasses import dataclass

from engine.errors import UnreadableError

MATCH_FILE = "match.mat"
"""The name of the match file, which gnubg writes in its working directory."""

_SCORE = re.compile(r"The score \(after (\d+) games?\) is: gnubg (\d+), rollgammon (\d+)")
# In a .mat file a line is a number and a turn of each player; ours is the second.
_OUR_PLAY = re.compile(r"^ *\d+\) .{8,}\b\d\d: \d+/", re.MULTILINE)


@dataclass(frozen=True, slots=True)
class FinalScore:
    our_score: int
    their_score: int
    games: int


@dataclass(frozen=True, slots=True)
class Errors:
    """One player's errors in one match, by gnubg's analysis. Losses are in normalised equity."""

    plays: int
    """The number of plays that were not forced."""
    play_loss: float
    cube_decisions: int
    """The number of cube decisions that were close, or in which the player doubled or answered a double."""
    cube_loss: float


def match_script(address: str, length: int, plies: int, seed: int, analysis_plies: int | None) -> str:
    """Returns the commands for a whole match. They are sent at once, as gnubg reads none while the match runs."""
    lines = [
        "set threads 1",
        "set display off",
        "set defaultnames gnubg rollgammon",
        "set player 0 gnubg",
        f"set player 0 chequerplay evaluation plies {plies}",
        f"set player 0 cubedecision evaluation plies {plies}",
        f"set player 1 external {address}",
        f"set seed {seed}",
        f"new match {length}",
        f"export match mat {MATCH_FILE}",
    ]
    if analysis_plies is not None:
        lines += [
            f"set analysis chequerplay evaluation plies {analysis_plies}",
            f"set analysis cubedecision evaluation plies {analysis_plies}",
            "set analysis luck off",
            "analyse match",
            "show statistics match",
        ]
    return "".join(f"{line}\n" for line in lines)


def read_result(output: str) -> FinalScore | None:
    """Reads the final score from gnubg's output, or returns None if the match was not played to its end."""
    scores = _SCORE.findall(output)
    if not scores or "has won the match." not in output:
        return None
    games, theirs, ours = map(int, scores[-1])
    return FinalScore(ours, theirs, games)


def count_our_plays(match_file: str) -> int:
    """Counts our plays that moved a checker. gnubg silently records a play that it finds illegal as a lost turn."""
    return len(_OUR_PLAY.findall(match_file))


def read_errors(output: str) -> tuple[Errors, Errors]:
    """Reads the errors from gnubg's match statistics: first ours, and then gnubg's."""
    plays = re.search(r"^Unforced moves +(\d+) +(\d+)", output, re.MULTILINE)
    cubes = re.search(r"^Close or actual cube decisions +(\d+) +(\d+)", output, re.MULTILINE)
    totals = re.findall(r"^Error total EMG .*? [-+](\d+\.\d+) *\(.*?\) +[-+](\d+\.\d+) *\(", output, re.MULTILINE)
    if not plays or not cubes or len(totals) != 3:
        raise UnreadableError("GNU Backgammon's match statistics are not in the form of version 1.07")
    theirs, ours = (
        Errors(int(plays[1 + side]), float(totals[0][side]), int(cubes[1 + side]), float(totals[1][side]))
        for side in (0, 1)
    )
    return ours, theirs
