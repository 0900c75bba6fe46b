"""`rollgammon run` with a thinker whose cube leads to a known score. Run it as a module, with the config's path."""

import sys
from contextlib import nullcontext
from pathlib import Path

from bot.cli.run import run_daemon
from bot.thinker import opening
from engine.rules.plays import legal_plays
from engine.rules.position import OPENING
from tests.bot.fakes import FakeThinker


class Scripted(FakeThinker):
    """It passes every double, and doubles at the scores given."""

    def __init__(self, *scores):
        super().__init__(takes=False)
        self._scores = scores

    async def judge_cube(self, situation, budget, progress=None, question="both"):
        self.doubles = (situation.stakes.my_score, situation.stakes.their_score) in self._scores
        return await super().judge_cube(situation, budget, progress, question)


if __name__ == "__main__":
    legal_plays(OPENING, (3, 1))
    opening.open_thinker = lambda *_, **__: nullcontext(Scripted((0, 1), (1, 1)))
    run_daemon(Path(sys.argv[1]))
