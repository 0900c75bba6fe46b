"""`bench judge`: Rollgammon and GNU Backgammon play the same positions, and Open Sage judges where they differ.

The positions are drawn from seeded games. They can be kept in a file between runs, with the other engines' answers.
In the report, a positive lead means that Rollgammon is ahead.
"""

import json
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from bot.config.load import explain
from bot.config.textfile import read_text
from bot.config.thinking import ClusterSettings, EngineSettings
from bot.lab.bench.cases import Case, Choice, plays_by_choice
from bot.lab.bench.machine import on_one_core
from bot.lab.bench.peers import GNUBG, Gnubg, PeerError, Sage, open_gnubg
from bot.lab.bench.phases import PHASES, phase_of
from bot.lab.bench.results import Run
from bot.lab.bench.strength import Announce, run_budgets
from bot.lab.estimate import Estimate
from bot.thinker.opening import warm_player
from engine.columns import in_columns
from engine.errors import InputError, UnreadableError
from engine.files import replace_file
from engine.review.rating import PR_PER_EQUITY
from engine.rules.diagram import diagram
from engine.rules.ids import gnubg_id
from engine.rules.notation import write_play
from engine.rules.plays import legal_plays
from engine.rules.reading import read_situation
from engine.rules.stakes import Situation
from engine.search.policy import Policy
from engine.train.real_game import decisions_of_game

_SHARE_OF_TURNS = 0.2
"""The share of turns that are drawn. Neighbouring turns are too alike to count as independent."""


def plays_of_game(policy: Policy, seed: int, game: int) -> Iterator[Situation]:
    """Yields unforced positions with contact from one game, each with freshly drawn dice.

    The opening position, which every game has, is left out.
    """
    rng = np.random.default_rng([seed, game])
    sound_players = 2 * int(rng.integers(1 << 61))
    for situation, _ in islice(decisions_of_game(policy, sound_players), 1, None):
        if not situation.position.has_contact:
            return
        high, low = sorted(rng.integers(1, 7, 2).tolist(), reverse=True)
        if rng.random() < _SHARE_OF_TURNS and len(legal_plays(situation.position, (high, low))) > 1:
            yield replace(situation, dice=(high, low))


FORMAT_VERSION = 1

_MAX_FILE_BYTES = 1 << 28
_Name = Annotated[str, Field(pattern=r"^[ -~]{1,100}$")]


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class KeptPlay(_Strict):
    position: str
    """The position as a GNU Backgammon id, with the dice."""
    gnubg: Choice | None = None
    """gnubg's play, or None until it has been asked."""
    gnubg_cpu_seconds: float = Field(default=0.0, ge=0)
    equities: dict[Choice, Annotated[float, Field(ge=-1000, le=1000)]] = Field(default_factory=dict)
    """The judge's equity for the mover after each play on which the two engines have differed."""

    @property
    def situation(self) -> Situation:
        return read_situation(self.position, alone=True)

    @model_validator(mode="after")
    def _check(self) -> Self:
        try:
            situation = self.situation
        except InputError as error:
            raise ValueError(str(error)) from None
        if not situation.dice:
            raise ValueError("the position has no dice")
        if illegal := {*self.equities, self.gnubg} - {*plays_by_choice(situation), None}:
            raise ValueError(f"no legal play leads to {illegal.pop()!r:.40}")
        return self


class JudgeFile(_Strict):
    bench: Literal["judge"] = "judge"
    format: Literal[1] = 1
    seed: int = Field(ge=0)
    rival: _Name
    judge: _Name
    """The engine that judges the plays, with its version and depth.

    `rival` names the engine that we are compared with.
    """
    games: int = Field(default=0, ge=0)
    """The number of games that the positions were drawn from. Further positions come from the games after them."""
    plays: list[KeptPlay] = Field(default_factory=list)

    @classmethod
    def read(cls, path: Path) -> Self:
        text, refusal = read_text(path, _MAX_FILE_BYTES), f"{path} is not a file saved by `bench judge`"
        try:
            fields = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise UnreadableError(f"{refusal}, or its JSON is damaged: {error}") from None
        if not isinstance(fields, dict) or fields.get("bench") != "judge":
            raise UnreadableError(refusal)
        if type(version := fields.get("format")) is int and version > FORMAT_VERSION:
            raise UnreadableError(f"{path} has format {version}; this release reads {FORMAT_VERSION}, so upgrade")
        try:
            return cls.model_validate(fields)
        except ValidationError as error:
            raise UnreadableError(f"{path} is damaged: {explain(error)}") from None

    def continued_from(self, path: Path) -> Self:
        """Reads a saved comparison, and checks that it was made with the present seed, rival engine and judge."""
        saved = self.read(path)
        if saved.seed != self.seed:
            raise InputError(f"{path} holds the plays of --seed {saved.seed}, not {self.seed}")
        for was, now in ((saved.rival, self.rival), (saved.judge, self.judge)):
            if was != now:
                raise InputError(f"{path} holds the answers of {was}, but this is {now}; save to another file")
        return saved

    def save(self, path: Path) -> None:
        try:
            replace_file(path, f"{self.model_dump_json()}\n".encode())
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None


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


def judge_fields(judgement: Judgement, worst: int) -> dict[str, Any]:
    def tally(plays: Sequence[JudgedPlay]) -> dict[str, Any]:
        return _counts(plays) | {"pr_lead": asdict(_lead(plays))}

    run, lead = judgement.run, _lead(judgement.plays)
    return {
        "seed": judgement.seed,
        "processor": run.processor,
        "rollgammon": {"player": run.name, "cpu_seconds": run.cpu_seconds},
        "gnubg": {"player": judgement.rival, "cpu_seconds": judgement.rival_cpu_seconds},
        "judge": judgement.judge,
        **tally(judgement.plays),
        "ahead": _ahead(lead),
        "is_significant": _is_significant(lead),
        "phases": {phase: tally(plays) for phase, plays in _by_phase(judgement).items()},
        "worst": [
            {
                "position": gnubg_id(play.situation),
                "phase": phase_of(play.situation.position),
                "rollgammon": _written(play, play.ours),
                "gnubg": _written(play, play.theirs),
                "loss": -play.gain,
            }
            for play in _worst(judgement, worst)
        ],
    }


def judge_text(judgement: Judgement, worst: int) -> str:
    run = judgement.run
    rows = [["", "Plays", "Differ", "For Rollgammon", "For gnubg", "Equal", "Lead in PR"]]
    for name, plays in ({"all": judgement.plays} | _by_phase(judgement)).items():
        rows.append([name, *(f"{count:,}" for count in _counts(plays).values()), f"{_lead(plays):+.2f}"])
    seconds = {run.name: run.cpu_seconds, judgement.rival: judgement.rival_cpu_seconds}
    parts = [
        f"{len(judgement.plays):,} plays from games with the cube (seed {judgement.seed}), on {run.processor}.\n"
        f"Where the two differ, the judge is {judgement.judge}.\n"
        "The lead is 500 times the mean equity that Rollgammon gains, over all the plays, ± one standard error.",
        in_columns(rows),
        in_columns([["", "CPU ms"], *([name, f"{1000 * each:,.2f}"] for name, each in seconds.items())]),
        _conclusion(_lead(judgement.plays)),
    ]
    if lost := _worst(judgement, worst):
        parts += [f"The worst plays of {run.name}:", *map(_loss_text, lost)]
    return "\n\n".join(parts)


def _counts(plays: Sequence[JudgedPlay]) -> dict[str, int]:
    gains = [play.gain for play in plays if play.ours != play.theirs]
    return {
        "plays": len(plays),
        "differ": len(gains),
        "for_rollgammon": sum(gain > 0 for gain in gains),
        "for_gnubg": sum(gain < 0 for gain in gains),
        "equal": gains.count(0),
    }


def _lead(plays: Sequence[JudgedPlay]) -> Estimate:
    return Estimate.of(PR_PER_EQUITY * play.gain for play in plays)


def _ahead(lead: Estimate) -> Literal["rollgammon", "gnubg"] | None:
    return "rollgammon" if lead.mean > 0 else "gnubg" if lead.mean < 0 else None


def _is_significant(lead: Estimate) -> bool:
    return lead.standard_error is not None and abs(lead.mean) > 2 * lead.standard_error


def _conclusion(lead: Estimate) -> str:
    if not (ahead := _ahead(lead)):
        return "Neither is ahead."
    name, size = "Rollgammon" if ahead == "rollgammon" else GNUBG, Estimate(abs(lead.mean), lead.standard_error)
    caveat = "" if _is_significant(lead) else ", which could be chance"
    return f"{name} is ahead by {size:.2f} PR{caveat}."


def _by_phase(judgement: Judgement) -> dict[str, Sequence[JudgedPlay]]:
    groups: dict[str, list[JudgedPlay]] = {phase: [] for phase in PHASES}
    for play in judgement.plays:
        groups[phase_of(play.situation.position)].append(play)
    return {phase: plays for phase, plays in groups.items() if plays}


def _worst(judgement: Judgement, count: int) -> list[JudgedPlay]:
    return sorted((play for play in judgement.plays if play.gain < 0), key=lambda play: play.gain)[:count]


def _loss_text(play: JudgedPlay) -> str:
    return (
        f"{diagram(play.situation)}\n{gnubg_id(play.situation)} ({phase_of(play.situation.position)})\n"
        f"Chose {_written(play, play.ours)}; gnubg plays {_written(play, play.theirs)}. Loss {-play.gain:.3f}."
    )


def _written(play: JudgedPlay, choice: Choice) -> str:
    return write_play(play.situation.position, plays_by_choice(play.situation)[choice].steps)
