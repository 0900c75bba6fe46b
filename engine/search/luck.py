"""How good each roll is, to take the luck out of a played game."""

import numpy as np
from numpy.typing import NDArray

from engine.evaluate.outcomes import POINTS_WON
from engine.jit import kernel
from engine.memory import Address, address, aligned
from engine.rules.boards import to_boards
from engine.rules.movegen import BOARD_BYTES
from engine.rules.position import ROLLS, Position
from engine.search.choosing import for_points, reply_to_all
from engine.search.player import REPLY_BYTES, player_at, player_for
from engine.search.policy import Policy


def equity_by_roll(policy: Policy, position: Position) -> NDArray[np.float32]:
    """Return the mover's cubeless equity after the policy's play of each of `ROLLS`, which measures a roll's luck."""
    board, replies = to_boards([position]), aligned((len(ROLLS), REPLY_BYTES), np.int8)
    _reply(player_for(policy).address, address(board), address(replies))
    return np.asarray(replies[:, BOARD_BYTES : BOARD_BYTES + POINTS_WON.nbytes].view(np.float32) @ -POINTS_WON)


@kernel
def _reply(player: Address, board: Address, replies: Address) -> None:
    reply_to_all(player_at(player), board, for_points(), replies)
