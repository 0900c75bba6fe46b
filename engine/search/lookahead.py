"""The nodes of a search, and how the net and exact look-ahead value them.

A node is a position with its cube, such as the one after a candidate play. Side 0 is the player whose decision is being
searched, and all values are that player's, in the units of `engine.evaluate.payoffs`.
"""

import numpy as np
from numpy.typing import NDArray

from engine.evaluate.auxiliary import AUXILIARY_SIZE, EXACT_LOG_ERROR, LOG_ERROR
from engine.evaluate.cubeful import ROLL, best_action, equity, no_double
from engine.evaluate.forward import evaluate_all
from engine.evaluate.layers import net_at, rebase
from engine.evaluate.outcomes import CHANCES_BYTES, both_are_home
from engine.evaluate.payoffs import Payoffs, can_double, is_cube_live, owner_of, payoff_at
from engine.jit import inlined, kernel, routine
from engine.memory import Address, Record, address, bytes_at, floats_at, opaque, record_viewer
from engine.rules.boards import Boards, to_boards
from engine.rules.movegen import BOARD_BYTES
from engine.rules.stakes import Situation, Stakes
from engine.search.choosing import finalist_of, for_stakes, list_widely, reply_to_all, take_best_finalist
from engine.search.player import (
    ALL_REPLIES_BYTES,
    REPLY_BYTES,
    ROLL_CHANCE,
    Nets,
    copy_reply,
    is_cut_off,
    player_at,
    player_for,
    turned,
)
from engine.simd import F32x8, Vector, load, splat, store

LOOK_AHEAD_ROLLS = 2

NODE = np.dtype(
    [
        # A node begins like a reply: the board, and then the net's outputs for the side on roll.
        ("board", "i1", BOARD_BYTES),
        ("chances", "f4", 8),
        ("auxiliary", "f4", AUXILIARY_SIZE),
        ("deeper_chances", "f4", 8),  # the cubeless chances of the side on roll after look-ahead
        ("side", "i4"),  # the side that is on roll
        ("level", "i4"),  # the cube level: how often the cube has been turned since the decision
        ("owner", "i4"),
        ("holds", "i4"),  # if set, the side on roll may not double before its first roll
        ("value", "f8"),  # side 0's equity, after looking ahead for `rolls` rolls
        ("rolls", "i4"),
        ("residuals", "f4", 21),  # for each first roll, how much the second roll of look-ahead changed the value
        ("action", "i8"),  # the cube action that look-ahead chose before the first roll
        # The cube action after each first roll takes two bits if the cube was not turned before it, and two more if it
        # was.
        ("actions", "i1", 21),
        ("is_known", "?"),  # the value is exact, so there is nothing to search for
        ("borrowed", "f4"),  # the estimate added to `value` when only the other plays got a third roll of look-ahead
        ("play", "i2"),  # in the node of a reply, the play's index among the legal plays
        ("replies", "i2", 21),  # for each first roll, one more than the index of the reply chosen, or 0 if none was
    ],
    align=True,
)
Nodes = NDArray[np.void]
NODE_BYTES = NODE.itemsize
node_at = record_viewer(NODE)
DEEPER_CHANCES = REPLY_BYTES
"""The offset of the field `deeper_chances` in a node, the record of a position being searched."""

MOST_RIVALS = 3
_RIVAL_MARGIN = 0.04
"""Up to `MOST_RIVALS` plays of a roll get look-ahead, if the net puts them within this equity of its favourite. In
66,000 rolls that gained nine tenths as much as four plays within 0.07 did, for two thirds of the work.
"""
_SAME_EQUITY = 1e-5
TRIAL_SCRATCH, RIVALS_SCRATCH = 2 * ALL_REPLIES_BYTES, 4 * ALL_REPLIES_BYTES
"""Offsets in the player's scratch memory. Look-ahead uses the part before them."""


def play_nodes(results: Boards, stakes: Stakes) -> Nodes:
    """Make a node (a position to search, with its cube) for each board that a roll can lead to, with the opponent on
    roll.
    """
    nodes = np.zeros(len(results), NODE)
    nodes["board"], nodes["side"], nodes["owner"] = results, 1, owner_of(stakes)
    return nodes


def cube_nodes(situation: Situation) -> Nodes:
    """Make the two nodes (positions to search, with their cubes) of a cube decision: no double, and double and take."""
    nodes = np.zeros(2, NODE)
    nodes["board"], nodes["holds"] = to_boards([situation.position]), 1
    nodes["level"], nodes["owner"] = (0, 1), (owner_of(situation.stakes), 1)
    return nodes


def judge(policy: Nets, payoffs: Payoffs, nodes: Nodes) -> None:
    """Give each node (a position being searched) its chances and its value by the strong net alone."""
    _judge(player_for(policy).address, address(payoffs), address(nodes), len(nodes))


def look_ahead(policy: Nets, payoffs: Payoffs, nodes: Nodes, index: int, rolls: int) -> bool:
    """Value a node (a position being searched) that `judge` has seen by its exact mean over one roll or two.

    It returns False if it was cut off, and the node must then not be used.
    """
    node = address(nodes) + nodes.itemsize * index
    return look_ahead_at(player_for(policy).address, address(payoffs), node, rolls)


@inlined
def sign(side: int) -> float:
    """Return the factor that turns this side's equity into side 0's."""
    return 1.0 - 2.0 * side


@inlined
def chances_of(reply: Address) -> Vector:
    return load(F32x8, reply + BOARD_BYTES)


@inlined
def log_error_of(reply: Address) -> float:
    """Return the logarithm of the error that the net expects in its evaluation of the board after a play.

    `reply` holds that board and the net's outputs.
    """
    return float(floats_at(reply + BOARD_BYTES + CHANCES_BYTES)[LOG_ERROR])


@inlined
def mean_chances(replies: Address) -> Vector:
    """Return the mean chances of the side that rolls, given the evaluated boards after its plays of all 21 rolls."""
    mean = splat(F32x8, 0.0)
    for roll in range(21):
        mean += chances_of(replies + REPLY_BYTES * roll) * ROLL_CHANCE[roll]
    return turned(mean)


@routine
def is_known(player: Record, payoffs: Address, level: int, owner: int, reply: Address) -> bool:
    """Whether a position's value is exact, because the game is decided or a table of endings holds it."""
    chance, is_exact = floats_at(reply + BOARD_BYTES), log_error_of(reply) == EXACT_LOG_ERROR
    if not is_cube_live(payoffs, level, owner):
        return bool(is_exact or (net_at(player.strong).bearoff != 0 and both_are_home(reply)))
    is_decided = min(chance[0] + chance[1] + chance[2], chance[3] + chance[4] + chance[5]) == 0.0
    return bool(is_exact and (is_decided or payoff_at(payoffs, level, 0).is_plain_money != 0))


@routine
def mean_after(payoffs: Address, level: int, side: int, owner: int, replies: Address) -> float:
    """Return the equity of the side on roll if it does not double now, given the evaluated board after its play of each
    of the 21 rolls.
    """
    mean = 0.0
    for roll in range(21):
        mean -= ROLL_CHANCE[roll] * equity(payoffs, level, 1 - side, owner, replies + REPLY_BYTES * roll)
    return mean


@routine
def backed_up(
    payoffs: Address, level: int, side: int, owner: int, may_double: bool, replies: Address
) -> tuple[int, float]:
    """Return the best cube action of the side on roll and its equity, given the evaluated board after its play of each
    of the 21 rolls.
    """
    held = mean_after(payoffs, level, side, owner, replies)
    if not (may_double and can_double(payoffs, level, side, owner)):
        return ROLL, held
    return best_action(payoffs, level, side, held, mean_after(payoffs, level + 1, side, 1 - side, replies))


@routine
def static_value(payoffs: Address, level: int, side: int, owner: int, holds: bool, reply: Address) -> float:
    """Return the equity of the side on roll without look-ahead. If `holds` is set, it may not double this turn."""
    return no_double(payoffs, level, side, owner, reply) if holds else equity(payoffs, level, side, owner, reply)


@kernel
def _judge(player_address: Address, payoffs: Address, nodes: Address, count: int) -> None:
    """Give each node (a position being searched) its chances and value by the strong net alone."""
    player = player_at(player_address)
    rebase(net_at(player.strong), nodes)
    evaluate_all(net_at(player.strong), nodes, nodes + BOARD_BYTES, opaque(NODE_BYTES), count)
    for start in range(nodes, nodes + NODE_BYTES * count, NODE_BYTES):
        node = node_at(start)
        side, level, owner = node.side + 0, node.level + 0, node.owner + 0
        node.value = sign(side) * static_value(payoffs, level, side, owner, node.holds != 0, start)
        store(start + DEEPER_CHANCES, chances_of(start))
        node.is_known = is_known(player, payoffs, level, owner, start)


@kernel
def look_ahead_at(player_address: Address, payoffs: Address, start: Address, rolls: int) -> bool:
    """Replace the value of the node (a position being searched) at `start` by its exact mean over one roll or two.

    It returns False if it was cut off, and the node must then not be used.
    """
    player, node = player_at(player_address), node_at(start)
    side, level, owner = node.side + 0, node.level + 0, node.owner + 0
    node.rolls, player.seed = rolls, 0
    if node.is_known:
        return True
    firsts, seconds = player.scratch, player.scratch + ALL_REPLIES_BYTES
    reply_to_all(player, start, for_stakes(payoffs, level, side, owner), firsts)
    if rolls == 1:
        node.action, value = backed_up(payoffs, level, side, owner, node.holds == 0, firsts)
        node.value = sign(side) * value
        store(start + DEEPER_CHANCES, mean_chances(firsts))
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
            action, value = backed_up(payoffs, level, 1 - side, owner, True, seconds)
            node.residuals[roll] = sign(1 - side) * (value - kept)
            node.actions[roll], kept, theirs = action, value, mean_chances(seconds)
            if may_double:
                action, taken = backed_up(payoffs, level + 1, 1 - side, 1 - side, True, seconds)
                node.actions[roll] |= action << 2
        after_holding -= ROLL_CHANCE[roll] * kept
        after_take -= ROLL_CHANCE[roll] * taken
        chances += turned(theirs) * ROLL_CHANCE[roll]
    store(start + DEEPER_CHANCES, chances)
    node.action, value = (
        best_action(payoffs, level, side, after_holding, after_take) if may_double else (ROLL, after_holding)
    )
    node.value = sign(side) * value
    return True


@inlined
def cube_scale(payoffs: Address, level: int) -> float:
    """Return how many times more is at stake at this cube level than with the decision's own cube."""
    return float(payoff_at(payoffs, level, 0).cash + payoff_at(payoffs, level, 1).cash) / 2


@inlined
def copy_node(source: Address, target: Address) -> None:
    for place in range(NODE_BYTES):
        bytes_at(target)[place] = bytes_at(source)[place]


@routine
def best_by_one_roll(
    player: Record,
    payoffs: Address,
    board: Address,
    roll: int,
    level: int,
    side: int,
    owner: int,
    rivals: Address,
    values_alone: bool,
) -> tuple[Address, int]:
    """Choose the play of a roll by one roll of look-ahead, writing a node (the resulting position with its value) for
    each close play at `rivals`.

    It returns the best node's address and the number of nodes. If only one play is close, it gets look-ahead only when
    `values_alone` is set.
    """
    listed, count, highest = list_widely(player, board, roll, for_stakes(payoffs, level, side, owner)), 0, 0.0
    while count < min(listed, MOST_RIVALS):
        finalist, start = finalist_of(player, take_best_finalist(player, listed)), rivals + NODE_BYTES * count
        value = -equity(payoffs, level, 1 - side, owner, finalist.reply)
        if count and value < highest - _RIVAL_MARGIN * cube_scale(payoffs, level):
            break
        for place in range(NODE_BYTES):
            bytes_at(start)[place] = 0
        copy_reply(finalist.reply, start)
        store(start + DEEPER_CHANCES, chances_of(start))
        node = node_at(start)
        node.side, node.level, node.owner, node.play, node.value = (
            1 - side,
            level,
            owner,
            finalist.play,
            sign(side) * value,
        )
        node.is_known = is_known(player, payoffs, level, owner, start)
        highest, count = highest if count else value, count + 1
    best = rivals
    for start in range(rivals, rivals + NODE_BYTES * count * (values_alone or count > 1), NODE_BYTES):
        look_ahead_at(player.address, payoffs, start, opaque(1))
        if sign(side) * (node_at(start).value - node_at(best).value) > _SAME_EQUITY:
            best = start
    return best, count
