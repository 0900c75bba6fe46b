"""`bench judge`: Rollgammon and GNU Backgammon play the same positions, and Open Sage judges where they differ."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from bot.config.thinking import ClusterSettings, EngineSettings
from bot.lab.bench.cases import Case, Choice, plays_by_choice
from bot.lab.bench.drawn_plays import plays_of_game
from bot.lab.bench.gnubg_peer import Gnubg, open_gnubg
from bot.lab.bench.judge_file import JudgeFile, KeptPlay
from bot.lab.bench.machine import on_one_core
from bot.lab.bench.peer import PeerError
from bot.lab.bench.results import Run
from bot.lab.bench.sage_peer import Sage
from bot.lab.bench.strength import Announce, run_budgets
from bot.thinker.opening import warm_player
from engine.rules.ids import gnubg_id
from engine.rules.stakes import Situation

RIVAL_PLIES = 2
JUDGE_PLIES = 3

_DIGITS = 5
"""The digits that are kept of the judge's equities. Beyond them, its single precision would break true ties."""


@dataclass(frozen=True, slots=True)
class JudgedPlay:
    situation: Situation
    ours: Choice
    theirs: Choice
    gain: float
    """The judge's equity for our play minus its equity for gnubg's."""


@dataclass(frozen=True, slots=True)
class Judgement:
    seed: int
    run: Run
    rival: str
    judge: str
    rival_cpu_seconds: float
    """gnubg's mean CPU time for a play, from the run in which it was first asked."""
    plays: Sequence[JudgedPlay]


def run_judge(
    count: int,
    seed: int,
    seconds: float,
    cluster: ClusterSettings,
    engine: EngineSettings,
    path: Path | None,
    say: Announce,
) -> Judgement:
    """Runs the comparison. The other engines are asked only for what the file at `path` lacks.

    The file is written after each stage, and on any interruption.
    """
    with on_one_core():
        sage = Sage(JUDGE_PLIES, cubeless=False)
    with open_gnubg() as gnubg:
        kept = JudgeFile(seed=seed, rival=f"{gnubg.name}, {RIVAL_PLIES}-ply", judge=f"{sage.build}, {JUDGE_PLIES}-ply")
        if path and path.exists():
            kept = kept.continued_from(path)

        def save() -> None:
            if path:
                kept.save(path)

        save()
        try:
            _draw_plays(kept, count, say)
            plays = kept.plays[:count]
            _ask_rival(gnubg, [play for play in plays if play.gnubg is None], say)
            save()
            say(f"Rollgammon makes {count:,} plays.")
            (run,) = run_budgets([Case(play.situation, {}) for play in plays], [seconds], cluster, engine, say)
            choices = list(zip(plays, run.choices, strict=True))
            say(f"{sage.name} judges the {sum(play.gnubg != ours for play, ours in choices):,} that differ.")
            with on_one_core():
                judged = [_judged(sage, play, ours) for play, ours in choices]
        finally:
            save()
    cpu_seconds = statistics.fmean(play.gnubg_cpu_seconds for play in plays)
    return Judgement(seed, run, kept.rival, kept.judge, cpu_seconds, judged)


def _draw_plays(kept: JudgeFile, count: int, say: Announce) -> None:
    """Draws positions from whole games until there are enough.

    The games are played by the shipped nets, whichever nets are being tested, so that all get the same positions.
    """
    policy, known = warm_player(EngineSettings(), say).policy, {play.position for play in kept.plays}
    while len(kept.plays) < count:
        drawn = dict.fromkeys(map(gnubg_id, plays_of_game(policy, kept.seed, kept.games)))
        kept.plays += [KeptPlay(position=position) for position in drawn if position not in known]
        kept.games += 1
        known.update(drawn)


def _ask_rival(gnubg: Gnubg, plays: Sequence[KeptPlay], say: Announce) -> None:
    if plays:
        say(f"{gnubg.name} makes {len(plays):,} plays.")
    for play in plays:
        situation = play.situation
        choice, cpu_seconds = gnubg.choose(situation, RIVAL_PLIES, cubeless=False)
        if choice not in plays_by_choice(situation):
            raise PeerError(f"{gnubg.name} made an illegal play in {play.position}")
        play.gnubg_cpu_seconds, play.gnubg = round(cpu_seconds, 6), choice


def _judged(sage: Sage, play: KeptPlay, ours: Choice) -> JudgedPlay:
    situation, theirs = play.situation, play.gnubg
    assert theirs
    if ours == theirs:
        return JudgedPlay(situation, ours, theirs, 0.0)
    for choice in (ours, theirs):
        if choice not in play.equities:
            result = plays_by_choice(situation)[choice].result
            play.equities[choice] = round(sage.equity_after(result, situation.stakes), _DIGITS)
    return JudgedPlay(situation, ours, theirs, play.equities[ours] - play.equities[theirs])
