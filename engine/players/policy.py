"""Look-ahead and trials for a user's function.

They give what the compiled look-ahead and trials of `engine.search` would give if our nets valued positions as the
function does.
"""

import time
from contextlib import AbstractContextManager

import numpy as np
from numpy.typing import NDArray

from engine.errors import PlayerError
from engine.evaluate.cubeful import PASS, ROLL, TAKE
from engine.evaluate.payoffs import PAYOFF, Payoffs
from engine.memory import address
from engine.players.function import Function
from engine.players.lanes import LANE, Lanes, cube_action, roll_dice
from engine.players.rating import Rating, rate
from engine.players.stepping import CutOffError, Stepper, compile_kernels, values
from engine.rules.boards import Boards
from engine.rules.movegen import THEIRS
from engine.rules.position import CHECKERS
from engine.search.decision import OVERRUN
from engine.search.lookahead import LOOK_AHEAD_ROLLS, NODE, Nodes
from engine.search.player import ROLL_CHANCE
from engine.search.policy import shipped_policy
from engine.search.trials import LONGEST_TRIAL, SEGMENT_ENDS, TRIAL, Batch, BatchResult

Chances = NDArray[np.float32]

_TURNED = [3, 4, 5, 0, 1, 2, 6, 7]
_MOST_LANES, _LANES_TO_TIME = 4096, 128
_PIPS_IN_A_ROLL = 7
"""The mean progress of a roll over a whole game, in which hits take some pips back."""
_SHARE_OF_TIME_LEFT = 0.6
"""A wave, which is a group of trials that advance together, is planned to take at most this share of the time left,
since a wave that is cut off gives nothing.
"""
_BEHIND_A_WIN = 0.01
"""With only scores to go by, the best other play is put this much equity behind a play that ends the game."""


class FunctionPolicy:
    """The `Evaluator` that a user's function makes.

    Call `rate` before giving it to a search. Its methods raise PlayerError when the function fails.
    """

    has_auxiliary = uses_bearoff_table = is_random = False
    noise = 0.0
    batch_seconds = 0.2

    def __init__(self, function: Function, abandons_calls: bool = False) -> None:
        self.function = function
        self._stepper = Stepper(function, abandons_calls)
        self._rating: Rating | None = None
        self._decision_seconds = 0.0

    def rate(self) -> Rating:
        """Return the function's rating, which is measured on the first call."""
        if self._rating is None:
            compile_kernels()
            self._rating = rate(self._stepper)
            self._decision_seconds = self._rating.decision_seconds
        return self._rating

    @property
    def error_scale(self) -> float:
        return self.rate().error_scale

    @property
    def decisions(self) -> int:
        """The number of plays that the function has chosen in look-ahead and trials."""
        return self._stepper.decisions

    @property
    def is_cut_off(self) -> bool:
        return time.monotonic() > self._stepper.deadline

    def cut_off_at(self, deadline: float) -> AbstractContextManager[None]:
        return self._stepper.cut_off_at(deadline)

    def chances(self, boards: Boards) -> Chances:
        """Return the chances of the side on roll, as a row of six for each board."""
        self.require_chances("chances")
        return self._stepper.with_chances(boards, self._stepper.answers(boards))["chances"][:, :6]

    def require_chances(self, wanted: str) -> None:
        if not self.rate().gives_chances:
            raise PlayerError(f"the player {self.function.name} gives only scores, so it cannot give {wanted}")

    def judge(self, payoffs: Payoffs, nodes: Nodes) -> None:
        """Give each node (a position that is being searched) its chances and value, without looking ahead.

        It raises CutOffError if this thread's deadline comes first.
        """
        answers = self._stepper.answers(nodes["board"])
        if not self.rate().gives_chances:
            self._judge_by_scores(payoffs, nodes, answers)
            return
        lanes = self._stepper.with_chances(nodes["board"], answers)
        for name in ("side", "level", "owner", "holds"):
            lanes[name] = nodes[name]
        nodes["value"] = values(payoffs, lanes)
        _describe(nodes, lanes)

    def look_ahead(self, payoffs: Payoffs, nodes: Nodes, index: int, rolls: int) -> bool:
        node = nodes[index : index + 1]
        node["rolls"] = rolls
        if node["is_known"][0]:
            return True
        lane = _lanes_of(node)
        try:
            [firsts] = self._stepper.replies(payoffs, lane)
            if rolls == 1:
                node["value"], node["deeper_chances"] = values(payoffs, lane, firsts), _mean_chances(firsts["chances"])
                node["action"] = lane["action"]
            else:
                self._look_two_rolls_ahead(payoffs, node, firsts)
        except CutOffError:
            return False
        return True

    def solve(self, payoffs: Payoffs, nodes: Nodes) -> bool:
        return False

    def run_trials(self, batch: Batch, seconds: float) -> BatchResult:
        """Run the batch's trials in *waves*, which are groups of trials that advance together.

        A wave cannot stop early, so each is sized for the time that the batch was meant to take.
        """
        started, nodes = time.monotonic(), np.frombuffer(batch.nodes, NODE)
        decisions, waiting = _expected_decisions(nodes, batch), batch.trial_numbers
        waves = [np.zeros((0, len(nodes)), TRIAL)]
        while waiting:
            began = time.monotonic()
            room = min(started + seconds / OVERRUN - began, _SHARE_OF_TIME_LEFT * (self._stepper.deadline - began))
            wanted = min(len(waiting), max(_MOST_LANES // len(nodes), 1))
            count = int(min(room / (decisions * self._decision_seconds), wanted))
            if len(waves) > 1 and count < min(wanted, len(waves[-1])):
                break  # The search will put the rest into its next batch, which avoids a small and wasteful wave.
            count = max(count, 1)
            is_cut_off = False
            try:
                waves.append(self._run_wave(batch, nodes, waiting[:count]))
            except CutOffError:
                is_cut_off = True
            self._note_speed((time.monotonic() - began) / count / decisions, count * len(nodes), is_cut_off)
            waiting = range(0) if is_cut_off else waiting[count:]
        return BatchResult(batch.number, np.concatenate(waves), max(time.monotonic() - started, 1e-6), batch.depth)

    def _note_speed(self, decision_seconds: float, lanes: int, is_cut_off: bool) -> None:
        """Update the estimate of the time that choosing one play takes.

        A small wave, or group of trials run together, may only lower it. Such a wave spends its time on the overhead of
        calls, and taking it as slow would make the next wave smaller still.
        """
        if decision_seconds < self._decision_seconds and not is_cut_off:
            self._decision_seconds = decision_seconds
        elif decision_seconds > self._decision_seconds and lanes >= _LANES_TO_TIME:
            self._decision_seconds = (self._decision_seconds + decision_seconds) / 2

    def _judge_by_scores(self, payoffs: Payoffs, nodes: Nodes, scores: NDArray[np.float64]) -> None:
        """Value the plays of one roll for a function that gives only scores.

        The scores decide how far apart the plays are, but do not say who is winning. So the shipped net values the
        favourite, and the others are placed behind it.
        """
        is_over = nodes["board"][:, THEIRS] == CHECKERS
        behind = np.zeros(len(nodes))
        if len(scores):
            behind[~is_over] = self.rate().equity_per_point * (scores - scores.min()) + _BEHIND_A_WIN * is_over.any()
        leaders = nodes[is_over] if is_over.any() else nodes[[behind.argmin()]]
        shipped_policy().judge(payoffs, leaders)
        nodes["value"] = leaders["value"].max() - behind
        nodes["value"][is_over] = leaders["value"][: is_over.sum()]
        _describe(
            nodes, self._stepper.with_chances(nodes["board"], np.tile(leaders["chances"][0, :6], (len(scores), 1)))
        )
        nodes["is_known"] = is_over

    def _look_two_rolls_ahead(self, payoffs: Payoffs, node: Nodes, firsts: Lanes) -> None:
        side, level, owner = (int(node[name][0]) for name in ("side", "level", "owner"))
        is_open, sign = firsts["is_known"] == 0, 1 - 2 * side
        seconds = self._stepper.replies(payoffs, firsts[is_open])
        means, actions = [], np.zeros(len(firsts), np.int64)
        for is_taken in (0, 1):  # first with the cube as it is, and then after a double and a take
            firsts["level"], firsts["owner"] = level + is_taken, 1 - side if is_taken else owner
            before, played_on = values(payoffs, firsts), firsts[is_open]
            after = before.copy()
            after[is_open] = values(payoffs, played_on, seconds)
            actions[is_open] |= played_on["action"] << 2 * is_taken
            means.append(sign * float(after @ ROLL_CHANCE))
            if not is_taken:
                node["residuals"] = after - before
        chances = firsts["chances"].copy()
        chances[is_open] = _mean_chances(seconds["chances"])
        action, value = (
            (ROLL, means[0]) if node["holds"][0] else cube_action(address(payoffs), level, side, owner, *means)
        )
        node["action"], node["actions"], node["value"] = action, actions, sign * value
        node["deeper_chances"] = _mean_chances(chances)

    def _run_wave(self, batch: Batch, nodes: Nodes, numbers: range) -> NDArray[np.void]:
        """Run these trials together, and return a `TRIAL` for each trial and each node, which is a position that is
        being rolled out.

        `engine.search.trials` explains the variance reduction.
        """
        payoffs = np.frombuffer(batch.payoffs, PAYOFF).reshape(-1, 2)
        starts = np.tile(nodes, len(numbers))
        lanes, ends = _lanes_of(starts), np.zeros(len(starts), TRIAL)
        lanes["trial"], lanes["place"] = np.repeat(numbers, len(nodes)), np.arange(len(starts))
        has_looked = starts["rolls"] >= LOOK_AHEAD_ROLLS
        totals = np.where(has_looked, starts["value"], values(payoffs, lanes))
        chances = np.where(has_looked[:, None], starts["deeper_chances"], starts["chances"])
        has_cube = bool(payoffs["may_double"].any())

        def for_the_start(seen: Chances, lanes: Lanes) -> Chances:
            """Turn the chances of the side now on roll in each game into the chances of the side that was on roll when
            that game's trial began.
            """
            return np.where((lanes["side"] == starts["side"][lanes["place"]])[:, None], seen, seen[:, _TURNED])

        def going_on(lanes: Lanes, has_ended: NDArray[np.bool_], is_passed: bool = False) -> Lanes:
            if not has_ended.any():
                return lanes
            if not batch.luck:
                ended = lanes.compress(has_ended)
                cash = (1 - 2 * ended["side"]) * payoffs["cash"][ended["level"], ended["side"]]
                totals[ended["place"]] = cash if is_passed else values(payoffs, ended)
                chances[ended["place"]] = for_the_start(ended["chances"], ended)
            return lanes.compress(~has_ended)

        for step in range(min(batch.depth, LONGEST_TRIAL)):
            if not len(lanes := going_on(lanes, lanes["is_known"] != 0)):
                break
            places = lanes["place"]
            follows_look_ahead = has_looked[places] & (step < LOOK_AHEAD_ROLLS)
            replies = None
            if batch.luck and not follows_look_ahead.all():
                replies, adjusts = self._stepper.replies(payoffs, lanes), ~follows_look_ahead
                residuals = adjusts * -(values(payoffs, lanes) - values(payoffs, lanes, replies))
                totals[places] += residuals
                ends["segments"][places, SEGMENT_ENDS.searchsorted(step, "right")] += residuals
                changes = _mean_chances(replies["chances"]) - lanes["chances"]
                chances[places] += adjusts[:, None] * for_the_start(changes, lanes)
            elif has_cube:
                values(payoffs, lanes)
            if follows_look_ahead.any():
                first = starts["action"][places]
                second = starts["actions"][places, lanes["roll"]] >> 2 * (first == TAKE) & 3
                lanes["action"] = np.where(follows_look_ahead, second if step else first, lanes["action"])
            if has_cube:
                is_passed = lanes["action"] == PASS
                lanes, replies = going_on(lanes, is_passed, True), None if replies is None else replies[~is_passed]
            lanes = self._next_turn(payoffs, lanes, replies, batch.seed, step)
        going_on(lanes, np.ones(len(lanes), np.bool_))
        ends["value"], ends["chances"] = totals, chances[:, :7]
        return ends.reshape(len(numbers), len(nodes))

    def _next_turn(self, payoffs: Payoffs, lanes: Lanes, replies: Lanes | None, seed: int, step: int) -> Lanes:
        """Roll and play in each lane (a game in progress), and turn the cube where a double was taken.

        `replies` holds each game after the best play of each of the 21 rolls, if these plays are already known.
        """
        takers = np.flatnonzero(lanes["action"] == TAKE)
        roll_dice(address(lanes), len(lanes), seed, step)
        if replies is None:
            self._stepper.play(payoffs, lanes)
        else:
            lanes = replies[np.arange(len(lanes)), lanes["roll"]]
        if len(takers):
            lanes["level"][takers] += 1
            lanes["owner"][takers] = lanes["side"][takers]
        return lanes


def _lanes_of(nodes: Nodes) -> Lanes:
    lanes = np.zeros(len(nodes), LANE)
    for name in ("board", "chances", "auxiliary", "side", "level", "owner", "holds", "is_known"):
        lanes[name] = nodes[name]
    return lanes


def _describe(nodes: Nodes, lanes: Lanes) -> None:
    nodes["chances"] = nodes["deeper_chances"] = lanes["chances"]
    nodes["auxiliary"], nodes["is_known"] = lanes["auxiliary"], lanes["is_known"]


def _mean_chances(replies: Chances) -> Chances:
    """Return the mean chances of the side that is to roll, from the opponent's chances after each of the 21 rolls."""
    return np.asarray((ROLL_CHANCE @ replies)[..., _TURNED])


def _expected_decisions(nodes: Nodes, batch: Batch) -> float:
    """Estimate how many plays must be chosen to run one trial from each of the nodes, which are the positions that are
    being rolled out.
    """
    pips = nodes["board"].reshape(len(nodes), 2, THEIRS).sum(axis=1) @ np.arange(THEIRS)
    rolls = np.minimum(pips / _PIPS_IN_A_ROLL + 2, batch.depth)
    if batch.luck:
        rolls += (len(ROLL_CHANCE) - 1) * np.maximum(rolls - nodes["rolls"], 0)
    return float(rolls.sum())
