"""The compiled look-ahead and trials. All values are side 0's, in the terms of `engine.evaluate.payoffs`.

A step's residual is the mean value after the 21 rolls less the net's value before them. A trial's final value less the
luck of its rolls is exactly its first value plus its residuals, and that is how a luck-adjusted trial is computed.
Look-ahead takes the mean of the first two residuals exactly, so trials need to sample only the later ones.
"""

import numpy as np

from engine.evaluate.cubeful import PASS, ROLL, TAKE, best_action, double_take, equity, no_double
from engine.evaluate.forward import evaluate_all
from engine.evaluate.layers import net_at, rebase
from engine.evaluate.outcomes import CHANCES_BYTES, both_are_home
from engine.evaluate.outlook import DOUBT, NO_DOUBT, OUTLOOK_SIZE
from engine.evaluate.payoffs import can_double, is_cube_live, payoff_at
from engine.jit import inlined, kernel, routine
from engine.memory import Address, Record, floats_at, opaque, record_viewer
from engine.rules.movegen import BOARD_BYTES
from engine.search.chance import ROLL_CHANCE, mixed, stratified_roll
from engine.search.choosing import choose, for_stakes, prepare, reply_to_all
from engine.search.player import ALL_REPLIES_BYTES, REPLY_BYTES, copy_reply, is_cut_off, player_at, turned
from engine.simd import F32x8, F32x16, Vector, load, splat, store

LOOK_AHEAD_ROLLS = 2
LONGEST_TRIAL = 2000
STRETCH_ENDS = np.array([4, 6, 8, 12, 18, 28, 44, LONGEST_TRIAL])
"""A trial also sums its residuals by stretches of rolls. Even ends give both sides as many rolls."""
TRIAL = np.dtype([("chances", "f4", 7), ("value", "f4"), ("stretches", "f4", len(STRETCH_ENDS))])
"""What a trial found. Its cubeless chances are those of the node's side on roll, and the net's where it was passed."""
_trial_at, _TRIAL_BYTES = record_viewer(TRIAL), TRIAL.itemsize

NODE = np.dtype(
    [
        ("board", "i1", BOARD_BYTES),
        ("chances", "f4", 8),
        ("outlook", "f4", OUTLOOK_SIZE),
        ("deeper_chances", "f4", 8),
        ("side", "i4"),
        ("level", "i4"),
        ("owner", "i4"),
        ("holds", "i4"),
        ("value", "f8"),
        ("rolls", "i4"),
        ("residuals", "f4", 21),
        ("action", "i8"),
        ("actions", "i1", 21),
        ("is_known", "?"),
    ],
    align=True,
)
"""Where a candidate's trials begin: a reply, and then

- deeper_chances: the cubeless chances of the side on roll, as far as look-ahead has gone.
- side, level, owner: who is on roll, and the cube. `holds` forbids a double before the first roll.
- value: after looking ahead for `rolls` rolls. `residuals` are the second ones, a sign of the net's error here.
- action, actions: what look-ahead did with the cube before the first roll, and after each of those.
- is_known: its value is exact, so that there is nothing to search for.
"""
_NODE_BYTES = NODE.itemsize
_node_at = record_viewer(NODE)
_DEEPER_CHANCES = REPLY_BYTES


@inlined
def _sign(side: int) -> float:
    return 1.0 - 2.0 * side


@inlined
def chances_of(reply: Address) -> Vector:
    return load(F32x8, reply + BOARD_BYTES)


@inlined
def doubt_of(reply: Address) -> float:
    return float(floats_at(reply + BOARD_BYTES + CHANCES_BYTES)[DOUBT])


@inlined
def mean_chances(replies: Address) -> Vector:
    """Of the side that has these replies to all rolls."""
    mean = splat(F32x8, 0.0)
    for roll in range(21):
        mean += chances_of(replies + REPLY_BYTES * roll) * ROLL_CHANCE[roll]
    return turned(mean)


@routine
def is_known(player: Record, payoffs: Address, level: int, owner: int, reply: Address) -> bool:
    """The game is over, or a table knows its end."""
    chance, is_exact = floats_at(reply + BOARD_BYTES), doubt_of(reply) == NO_DOUBT
    if not is_cube_live(payoffs, level, owner):
        return bool(is_exact or (net_at(player.strong).bearoff != 0 and both_are_home(reply)))
    is_decided = min(chance[0] + chance[1] + chance[2], chance[3] + chance[4] + chance[5]) == 0.0
    return bool(is_exact and (is_decided or payoff_at(payoffs, level, 0).is_plain_money != 0))


@routine
def mean_after(payoffs: Address, level: int, side: int, owner: int, replies: Address) -> float:
    """The equity of the side on roll if it does not double now, by its replies to all rolls."""
    mean = 0.0
    for roll in range(21):
        mean -= ROLL_CHANCE[roll] * equity(payoffs, level, 1 - side, owner, replies + REPLY_BYTES * roll)
    return mean


@routine
def _backed_up(
    payoffs: Address, level: int, side: int, owner: int, may_double: bool, replies: Address
) -> tuple[int, float]:
    """The cube action, and the value for the side on roll, by its replies to all rolls."""
    held = mean_after(payoffs, level, side, owner, replies)
    if not (may_double and can_double(payoffs, level, side, owner)):
        return ROLL, held
    return best_action(payoffs, level, side, held, mean_after(payoffs, level + 1, side, 1 - side, replies))


@routine
def _static(payoffs: Address, level: int, side: int, owner: int, holds: bool, reply: Address) -> float:
    """For the side on roll."""
    return no_double(payoffs, level, side, owner, reply) if holds else equity(payoffs, level, side, owner, reply)


@kernel
def judge(player_address: Address, payoffs: Address, nodes: Address, count: int) -> None:
    """Give each node its chances and value by the strong net alone."""
    player = player_at(player_address)
    rebase(net_at(player.strong), nodes)
    evaluate_all(net_at(player.strong), nodes, nodes + BOARD_BYTES, opaque(_NODE_BYTES), count)
    for start in range(nodes, nodes + _NODE_BYTES * count, _NODE_BYTES):
        node = _node_at(start)
        side, level, owner = node.side + 0, node.level + 0, node.owner + 0
        node.value = _sign(side) * _static(payoffs, level, side, owner, node.holds != 0, start)
        store(start + _DEEPER_CHANCES, chances_of(start))
        node.is_known = is_known(player, payoffs, level, owner, start)


@kernel
def look_ahead(player_address: Address, payoffs: Address, start: Address, rolls: int) -> bool:
    """Replace a node's value by its exact mean over one roll or two. False if it was cut off, which spoils the node."""
    player, node = player_at(player_address), _node_at(start)
    side, level, owner = node.side + 0, node.level + 0, node.owner + 0
    node.rolls, player.seed = rolls, 0
    if node.is_known:
        return True
    firsts, seconds = player.scratch, player.scratch + ALL_REPLIES_BYTES
    reply_to_all(player, start, for_stakes(payoffs, level, side, owner), firsts)
    if rolls == 1:
        node.value = _sign(side) * _backed_up(payoffs, level, side, owner, node.holds == 0, firsts)[1]
        store(start + _DEEPER_CHANCES, mean_chances(firsts))
        return True

    may_double = node.holds == 0 and can_double(payoffs, level, side, owner)
    after_holding = after_take = 0.0
    chances = splat(F32x8, 0.0)
    for roll in range(21):
        if is_cut_off(player):
            return False
        reply = firsts + REPLY_BYTES * roll
        theirs = chances_of(reply)
        kept = equity(payoffs, level, 1 - side, owner, reply)
        taken = equity(payoffs, level + 1, 1 - side, 1 - side, reply) if may_double else 0.0
        if not is_known(player, payoffs, level, owner, reply):
            reply_to_all(player, reply, for_stakes(payoffs, level, 1 - side, owner), seconds)
            action, value = _backed_up(payoffs, level, 1 - side, owner, True, seconds)
            node.residuals[roll] = _sign(1 - side) * (value - kept)
            node.actions[roll], kept, theirs = action, value, mean_chances(seconds)
            if may_double:
                action, taken = _backed_up(payoffs, level + 1, 1 - side, 1 - side, True, seconds)
                node.actions[roll] |= action << 2
        after_holding -= ROLL_CHANCE[roll] * kept
        after_take -= ROLL_CHANCE[roll] * taken
        chances += turned(theirs) * ROLL_CHANCE[roll]
    store(start + _DEEPER_CHANCES, chances)
    node.action, value = (
        best_action(payoffs, level, side, after_holding, after_take) if may_double else (ROLL, after_holding)
    )
    node.value = _sign(side) * value
    return True


@routine
def _trial(
    player: Record,
    payoffs: Address,
    start: Address,
    seed: int,
    number: int,
    depth: int,
    most_doubt: float,
    luck: bool,
    out: Address,
) -> bool:
    """False if it was cut off."""
    node, found, stretch = _node_at(start), _trial_at(out), 0
    store(out, splat(F32x16, 0.0))
    side, level, owner, holds = node.side + 0, node.level + 0, node.owner + 0, node.holds != 0
    now, replies = player.scratch, player.scratch + REPLY_BYTES
    copy_reply(start, now)
    player.seed = mixed(seed, -1 - number)
    known_rolls = LOOK_AHEAD_ROLLS if node.rolls == LOOK_AHEAD_ROLLS else 0
    value = node.value if known_rolls else _sign(side) * _static(payoffs, level, side, owner, holds, now)
    chances, roll, is_passed = load(F32x8, start + _DEEPER_CHANCES) if known_rolls else chances_of(now), 0, False
    for step in range(LONGEST_TRIAL):
        may_stop = step >= depth and (step - depth) % 2 == 0 and doubt_of(now) <= most_doubt
        if may_stop or is_known(player, payoffs, level, owner, now):
            break
        if is_cut_off(player):
            return False
        stretch += step == STRETCH_ENDS[stretch]
        action, adjusts = ROLL, luck and step >= known_rolls
        if step < known_rolls:
            action = node.action if step == 0 else node.actions[roll] >> 2 * (node.action == TAKE) & 3
        elif adjusts:
            reply_to_all(player, now, for_stakes(payoffs, level, side, owner), replies)
            action, after = _backed_up(payoffs, level, side, owner, not holds, replies)
            residual = _sign(side) * (after - _static(payoffs, level, side, owner, holds, now))
            value += residual
            found.stretches[stretch] += residual
            change = mean_chances(replies) - chances_of(now)
            chances += change if side == node.side else turned(change)
        elif not holds and can_double(payoffs, level, side, owner):
            held, taken = no_double(payoffs, level, side, owner, now), double_take(payoffs, level, side, now)
            action, _ = best_action(payoffs, level, side, held, taken)
        if action == PASS:
            is_passed = True
            break
        roll = stratified_roll(seed, number, step)
        if adjusts:
            copy_reply(replies + REPLY_BYTES * roll, now)
        else:
            prepare(player, now)
            choose(player, now, roll, for_stakes(payoffs, level, side, owner), now)
        if action == TAKE:
            level, owner = level + 1, 1 - side
        side, holds = 1 - side, False
    if not luck:
        last = payoff_at(payoffs, level, side).cash if is_passed else _static(payoffs, level, side, owner, holds, now)
        value, chances = _sign(side) * last, chances_of(now) if side == node.side else turned(chances_of(now))
    store(out, chances)
    found.value = value
    return True


@kernel
def run_trials(
    player_address: Address,
    payoffs: Address,
    nodes: Address,
    count: int,
    seed: int,
    first: int,
    trials: int,
    depth: int,
    most_doubt: float,
    luck: bool,
    out: Address,
) -> int:
    """Write a `TRIAL` for each trial and node, and return the trials done. Dice depend only on seed and number."""
    player = player_at(player_address)
    for trial in range(trials):
        for index in range(count):
            node, end = nodes + _NODE_BYTES * index, out + _TRIAL_BYTES * (trial * count + index)
            if not _trial(player, payoffs, node, seed, first + trial, depth, most_doubt, luck, end):
                return trial
    return trials
