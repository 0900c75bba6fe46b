"""Loads the nets, the match equity table and the settings from which searches are made."""

import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

from bot.config.thinking import EngineSettings
from bot.thinker.interface import Budget
from engine.evaluate.inputs import Floats
from engine.evaluate.met import MatchEquityTable, load_met, shipped_met
from engine.evaluate.net import load_net, shipped_net
from engine.rules.boards import Boards
from engine.rules.position import Position
from engine.rules.stakes import Situation
from engine.search.cube import CubeSearch
from engine.search.player import player_for
from engine.search.plays import PlaySearch
from engine.search.policy import BASES, TO_THE_END, Evaluator, Policy, settings_for
from engine.search.settings import PRUNING, SearchSettings

if TYPE_CHECKING:
    from engine.players.policy import FunctionPolicy

ANALYSIS_CONFIDENCE = 0.99999
ANALYSIS_INDIFFERENCE = 0.0002

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class LoadedPlayer:
    """The base player with its search settings, ready to make a search for any situation."""

    policy: Policy
    met: MatchEquityTable
    settings: SearchSettings
    seed: int
    keep: tuple[Position, ...] = ()
    function: "FunctionPolicy | None" = None
    """A user's own base player. `policy` is then the shipped nets, which do what the function cannot."""
    chosen: Mapping[str, Any] = field(default_factory=dict)
    """The search settings that the user gave, which override the defaults of the base player."""

    @classmethod
    def load(cls, engine: EngineSettings, abandons_calls: bool = False) -> Self:
        """Loads the player that the settings describe.

        A player with a user's function must go through `rated` before it searches, and be closed afterwards.
        """
        own_net = load_net(engine.strong_net) if engine.strong_net else None
        if base := BASES.get(engine.player_name):
            policy, settings = base.policy(own_net), base.settings
        else:
            fast = load_net(engine.fast_net) if engine.fast_net else shipped_net("fast")
            policy, settings = Policy(own_net or shipped_net("strong"), fast), SearchSettings()
            if engine.strong_net and not engine.fast_net:
                _tell_of_fast_net(engine.strong_net)
        met = load_met(engine.match_equity_table) if engine.match_equity_table else shipped_met()
        chosen = engine.model_dump(include={one.name for one in fields(SearchSettings)}, exclude_none=True)
        named = PRUNING[engine.pruning] if engine.pruning else {}
        if engine.confidence:
            chosen["follows_budget"] = False
        player = cls(policy, met, replace(settings, **(named | chosen)), engine.seed, chosen=named | chosen)
        if not engine.has_function:
            return player
        from engine.players.function import open_function
        from engine.players.policy import FunctionPolicy

        return replace(player, function=FunctionPolicy(open_function(engine.player), abandons_calls))

    def rated(self) -> Self:
        """Tries out the user's function, if there is one, and returns the player with search settings that suit it.

        Raises PlayerError if the function fails.
        """
        if not self.function:
            return self
        rating = self.function.rate()
        if rating.gives_chances:
            return replace(self, settings=replace(settings_for(rating.error_scale), **self.chosen))
        if needing := [key for key in ("depth", "luck", "look_ahead") if self.chosen.get(key)]:
            self.function.require_chances(f"the values that the setting {needing[0]} needs")
        return replace(self, settings=replace(TO_THE_END, **{**self.chosen, "cubeless": True}))

    def without_function(self) -> Self:
        """Returns the shipped nets as a player, with the user's settings except those meant for the
        function's trials.
        """
        kept = {key: value for key, value in self.chosen.items() if key not in ("depth", "luck", "look_ahead")}
        return replace(self, function=None, settings=SearchSettings(**kept), chosen=kept)

    def close(self) -> None:
        if self.function:
            self.function.function.close()

    @property
    def evaluator(self) -> Evaluator:
        return self.function or self.policy

    @property
    def has_cube(self) -> bool:
        """Whether the base player can judge the cube. A function that gives only scores cannot."""
        return not self.function or self.function.rate().gives_chances

    def for_the_cube(self) -> Self:
        return self if self.has_cube else self.without_function()

    def for_budget(self, budget: Budget) -> Self:
        settings, seed = self.settings, self.seed if budget.seed is None else budget.seed
        if self.function and (budget.depth or (budget.rollout and budget.rollout.depth)):
            self.function.require_chances("the values that trials of a limited depth need")
        if budget.depth is not None:
            settings = replace(settings, depth=budget.depth)
        if budget.max_trials is not None:
            settings = replace(settings, max_trials=budget.max_trials)
        if budget.cubeless is not None and self.has_cube:
            settings = replace(settings, cubeless=budget.cubeless)
        if rollout := budget.rollout:
            plays, seed = rollout.plays or 1, seed + rollout.part
            settings = replace(settings, max_trials=rollout.trials, rolled_out_plays=plays, depth=rollout.depth)
            if budget.keep and not rollout.plays:
                settings = replace(settings, rolled_out_within=-math.inf)  # no other play qualifies by its equity
        # Analysis has no clock to save, so the runners-up stay in until their equities are precise too.
        elif budget.background:
            confidence = max(settings.confidence, ANALYSIS_CONFIDENCE)
            indifference = min(settings.indifference, ANALYSIS_INDIFFERENCE)
            settings = replace(settings, confidence=confidence, indifference=indifference)
        is_same = settings is self.settings and seed == self.seed and not budget.keep
        return self if is_same else replace(self, settings=settings, seed=seed, keep=budget.keep)

    def prepare_thread(self) -> None:
        """Packs the nets for the calling thread. Each thread does that on first use, which should not be on
        the clock.
        """
        player_for(self.policy)

    def chances(self, boards: Boards) -> Floats:
        """Returns the base player's chances for the side on roll, as a row of six for each board."""
        return (self.function or player_for(self.policy).strong).chances(boards)

    def play_search(self, situation: Situation, cpu_seconds: float) -> PlaySearch:
        return PlaySearch(self.evaluator, situation, self.settings, self.met, self.seed, cpu_seconds, self.keep)

    def cube_search(
        self, situation: Situation, cpu_seconds: float, question: Literal["double", "take", "both"] = "both"
    ) -> CubeSearch:
        return CubeSearch(self.evaluator, situation, self.settings, self.met, self.seed, cpu_seconds, question)


@cache
def _tell_of_fast_net(strong_net: Path) -> None:
    """Warns once that a user's net does not play alone, which matters to anybody who compares nets."""
    log.warning(
        "The shipped fast net shortlists the plays for %s. To replace that too, set fast_net under [engine].",
        strong_net.name,
    )
