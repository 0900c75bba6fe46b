"""The engine as an object with blocking methods. Programs and the commands both think through it."""

import logging
import os
import time
import weakref
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bot.config.load import chosen_settings
from bot.config.thinking import MAX_DEPTH, ClusterSettings, EngineSettings
from bot.library.analysis import Analysis
from bot.library.arguments import MAX_SECONDS, duration, instance, whole_number
from bot.library.matches import Match, Review
from bot.library.plays import Play, find_play
from bot.library.positions import Boards, Situation, SituationLike, plain, situation_of, to_boards
from bot.thinker.analysis.analyst import open_analyst
from bot.thinker.interface import Budget, Rollout, Thought
from bot.thinker.opening import warm_player
from bot.thinker.review.files import appraiser_for
from engine.errors import InputError
from engine.review.match import review_match
from engine.rules.boards import from_array

DEFAULT_SECONDS = 1.0
_MOST_TRIALS = 10**9
_MOST_PLAYS = 10**4
_NO_LIMIT_SECONDS = 365 * MAX_SECONDS

Progress = Callable[[Analysis], object]

log = logging.getLogger(__name__)


class Engine:
    """Evaluates positions, searches decisions and reviews matches. Close it, or use it in a `with` block.

    Several threads may use one engine at the same time.
    """

    def __init__(
        self,
        *,
        player: str | Callable[[Boards], ArrayLike] | None = None,
        workers: int | None = None,
        scheduler: object = None,
        config: str | os.PathLike[str] | None = None,
        **settings: object,
    ) -> None:
        """Start an engine. `player` is the base player: the name of one of ours, a function, or "mine.py:evaluate".

        By default the engine thinks on the calling thread. `workers` starts so many processes, and `scheduler` uses
        a Dask cluster that is running: give its address, its `Client` or its cluster object.
        `config` is a config file, whose [engine] and [cluster] tables are used. Further arguments are keys of [engine],
        such as `seed` and `cubeless`, and win over the file's.
        """
        if unknown := sorted(settings.keys() - EngineSettings.model_fields.keys()):
            raise InputError(f"there is no setting {unknown[0]}; there are {', '.join(EngineSettings.model_fields)}")
        if not isinstance(config, str | os.PathLike | None):
            raise InputError(f"config must be a file's path, not {type(config).__name__}")
        path = None if config is None else Path(config)
        cluster, engine = chosen_settings(path, workers, _address_of(scheduler), player=player, **settings)
        self._open(cluster, engine, log.warning, is_embedded=True)

    @classmethod
    def _for_command(cls, cluster: ClusterSettings, engine: EngineSettings, announce: Callable[[str], None]) -> Self:
        """Open an engine for one of our own commands, which has checked its settings and has the process to itself."""
        opened = cls.__new__(cls)
        opened._open(cluster, engine, announce, is_embedded=False)
        return opened

    def _open(
        self, cluster: ClusterSettings, engine: EngineSettings, announce: Callable[[str], None], is_embedded: bool
    ) -> None:
        self._settings = engine
        with ExitStack() as stack:
            self._player = stack.enter_context(closing(warm_player(engine, announce, is_embedded)))
            if is_embedded and cluster.local_workers:
                from bot.cluster.apart import cluster_apart

                cluster = stack.enter_context(cluster_apart(cluster.local_workers))
            self._analyst = stack.enter_context(open_analyst(cluster, self._player, announce, is_embedded))
            # An engine that its program forgets is closed when it is collected, or at the latest when Python ends.
            self._closer = weakref.finalize(self, stack.pop_all().close)

    def close(self) -> None:
        """Stop every process and thread that the engine has started. A cluster of your own keeps running."""
        self._closer()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Engine with the player {self._settings.player_name}{'' if self._closer.alive else ', closed'}>"

    def evaluate(self, positions: Iterable[SituationLike] | ArrayLike) -> NDArray[np.float32]:
        """Return the base player's cubeless chances for the side on roll, without any search, in shape (n, 6).

        They are to win a single game, a gammon and a backgammon, and then to lose each. `positions` may also be an
        array of boards, of shape (n, 2, 25).
        """
        self._check_open()
        boards = to_boards(positions)
        # The kernels handle a finished game only if the side on roll has lost, so won games are turned round.
        has_won = ~boards[:, 0].any(axis=1)
        boards[has_won] = boards[has_won, ::-1]
        chances = np.array(self._player.chances(from_array(boards)), np.float32)
        chances[has_won] = np.roll(chances[has_won], 3, axis=1)
        return chances

    def analyze(
        self,
        situation: SituationLike,
        seconds: float | None = None,
        *,
        trials: int | None = None,
        depth: int | None = None,
        cubeless: bool | None = None,
        seed: int | None = None,
        progress: Progress | None = None,
    ) -> Analysis:
        """Rank the plays if the situation has dice, and otherwise judge the cube. A clear choice ends early.

        `seconds` is 1 by default, and 0 asks the base player alone. `trials` is the most for each candidate, and lifts
        the default time limit. `depth`, `cubeless` and `seed` replace the engine's settings for this decision.
        `progress` is given the result so far, about ten times a second.
        """
        began = time.monotonic()
        if seconds is None:
            seconds = DEFAULT_SECONDS if trials is None and not self._settings.max_trials else MAX_SECONDS
        deadline = began + duration("seconds", seconds)
        budget = Budget(
            deadline,
            deadline,
            max_trials=None if trials is None else whole_number("trials", trials, 1, _MOST_TRIALS),
            depth=None if depth is None else whole_number("depth", depth, 0, MAX_DEPTH),
            cubeless=None if cubeless is None else instance("cubeless", cubeless, bool),
            seed=None if seed is None else whole_number("seed", seed, 0, (1 << 63) - 1),
        )
        return self._think(situation_of(situation), budget, progress)

    def rollout(
        self,
        situation: SituationLike,
        trials: int = 1296,
        *,
        plays: int | Iterable[Play | str] = 4,
        depth: int = 0,
        progress: Progress | None = None,
    ) -> Analysis:
        """Roll out some plays, or without dice both cube actions, with exactly `trials` each and without mixing in the
        net's own estimate.

        `plays` lists them, or says how many of the best to take. `depth` is the rolls in a trial; 0 plays to the end.
        """
        situation = situation_of(situation)
        trials, depth = whole_number("trials", trials, 1, _MOST_TRIALS), whole_number("depth", depth, 0, MAX_DEPTH)
        if isinstance(plays, Iterable):
            named = {find_play(situation, play).result for play in ([plays] if isinstance(plays, str) else plays)}
            if not named:
                raise InputError("plays is empty")
            best = 0
        else:
            named, best = set(), whole_number("plays", plays, 1, _MOST_PLAYS)
        deadline = time.monotonic() + _NO_LIMIT_SECONDS
        budget = Budget(deadline, deadline, rollout=Rollout(trials, best, depth), keep=tuple(named))
        return self._think(situation, budget, progress)

    def review(self, match: Match, seconds: float | None = None) -> Review:
        """Grade both players, on the calling thread. The strong nets judge, whatever the engine's base player is.

        `seconds` is the time for each suspected error. By default the work is fixed, so the grades are repeatable.
        """
        self._check_open()
        appraiser = appraiser_for(self._settings, None if seconds is None else duration("seconds", seconds))
        return Review(review_match(instance("the match", match, Match)._transcript, appraiser))

    def _think(self, situation: Situation, budget: Budget, progress: Progress | None) -> Analysis:
        self._check_open()
        if progress is not None and not callable(progress):
            raise InputError(f"progress must be a function, not {type(progress).__name__}")
        began = time.monotonic()

        def report(verdict: Any) -> None:
            if progress:
                progress(Analysis(situation, Thought(verdict, time.monotonic() - began)))

        return Analysis(situation, self._analyst(plain(situation), budget, report if progress else None))

    def _check_open(self) -> None:
        if not self._closer.alive:
            raise InputError("the engine is closed")


def open_engine(cluster: ClusterSettings, engine: EngineSettings, announce: Callable[[str], None]) -> Engine:
    """Open the engine that a command uses."""
    return Engine._for_command(cluster, engine, announce)


def _address_of(scheduler: Any) -> Any:
    """Return the address of a Dask client or cluster. Anything else is returned as it is, for the settings to check."""
    if hasattr(scheduler, "scheduler_address"):
        return scheduler.scheduler_address
    return getattr(getattr(scheduler, "scheduler", None), "address", scheduler)
