"""The nets, table and settings that searches are made from."""

import logging
import math
from dataclasses import dataclass, fields, replace
from functools import cache
from pathlib import Path
from typing import Literal, Self

from bot.config.thinking import EngineSettings
from bot.thinker.interface import Budget
from engine.evaluate.inputs import Floats
from engine.evaluate.met import MatchEquityTable, load_met, shipped_met
from engine.evaluate.net import load_net, shipped_net
from engine.rules.boards import Boards
from engine.rules.position import Position
from engine.rules.stakes import Situation
from engine.search.bases import BASES
from engine.search.cube import CubeSearch
from engine.search.player import player_for
from engine.search.plays import PlaySearch
from engine.search.policy import Policy
from engine.search.settings import PRUNING, SearchSettings

ANALYSIS_CONFIDENCE = 0.99999
ANALYSIS_INDIFFERENCE = 0.0002

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Player:
    policy: Policy
    met: MatchEquityTable
    settings: SearchSettings
    seed: int
    keep: tuple[Position, ...] = ()

    @classmethod
    def load(cls, engine: EngineSettings) -> Self:
        own_net = load_net(engine.strong_net) if engine.strong_net else None
        if base := BASES.get(engine.player):
            policy, settings = base.policy(own_net), base.settings
        else:
            fast = load_net(engine.fast_net) if engine.fast_net else shipped_net("fast")
            policy, settings = Policy(own_net or shipped_net("strong"), fast), SearchSettings()
            if engine.strong_net and not engine.fast_net:
                _tell_of_fast_net(engine.strong_net)
        met = load_met(engine.match_equity_table) if engine.match_equity_table else shipped_met()
        chosen = engine.model_dump(include={field.name for field in fields(SearchSettings)}, exclude_none=True)
        named = PRUNING[engine.pruning] if engine.pruning else {}
        if engine.confidence:
            chosen["follows_budget"] = False
        return cls(policy, met, replace(settings, **(named | chosen)), engine.seed)

    def for_budget(self, budget: Budget) -> Self:
        settings, seed = self.settings, self.seed
        if budget.max_trials is not None:
            settings = replace(settings, max_trials=budget.max_trials)
        if budget.cubeless is not None:
            settings = replace(settings, cubeless=budget.cubeless)
        if rollout := budget.rollout:
            plays, seed = rollout.plays or 1, seed + rollout.part
            settings = replace(settings, max_trials=rollout.trials, rolled_out_plays=plays, depth=rollout.depth)
            if budget.keep and not rollout.plays:
                settings = replace(settings, rolled_out_within=-math.inf)  # no play gets in by its equity
        elif budget.background:  # with no clock to save, the runners-up stay in until their equities are sharp too
            confidence = max(settings.confidence, ANALYSIS_CONFIDENCE)
            indifference = min(settings.indifference, ANALYSIS_INDIFFERENCE)
            settings = replace(settings, confidence=confidence, indifference=indifference)
        is_same = settings is self.settings and not budget.keep
        return self if is_same else replace(self, settings=settings, seed=seed, keep=budget.keep)

    def prepare_thread(self) -> None:
        """Each thread packs the nets for itself on first use, which should not happen against a clock."""
        player_for(self.policy)

    def chances(self, boards: Boards) -> Floats:
        """The base player's own, for the side on roll: a row of six for each board."""
        return player_for(self.policy).strong.chances(boards)

    def play_search(self, situation: Situation, cpu_seconds: float) -> PlaySearch:
        return PlaySearch(self.policy, situation, self.settings, self.met, self.seed, cpu_seconds, self.keep)

    def cube_search(
        self, situation: Situation, cpu_seconds: float, question: Literal["double", "take", "both"] = "both"
    ) -> CubeSearch:
        return CubeSearch(self.policy, situation, self.settings, self.met, self.seed, cpu_seconds, question)


@cache
def _tell_of_fast_net(strong_net: Path) -> None:
    """Says once that a user's net does not play alone, which matters to anybody who compares nets."""
    log.warning(
        "The shipped fast net shortlists the plays for %s. To replace that too, set fast_net under [engine].",
        strong_net.name,
    )
