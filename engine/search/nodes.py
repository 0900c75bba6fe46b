"""Making the nodes of a search, and valuing them from Python."""

import numpy as np
from numpy.typing import NDArray

from engine.evaluate.payoffs import Payoffs, owner_of
from engine.memory import address
from engine.rules.boards import Boards, to_boards
from engine.rules.stakes import Situation, Stakes
from engine.search import trials
from engine.search.player import Nets, player_for

Nodes = NDArray[np.void]


def play_nodes(results: Boards, stakes: Stakes) -> Nodes:
    """One for each result of a roll, with the opponent on roll."""
    nodes = np.zeros(len(results), trials.NODE)
    nodes["board"], nodes["side"], nodes["owner"] = results, 1, owner_of(stakes)
    return nodes


def cube_nodes(situation: Situation) -> Nodes:
    """No double, and double and take."""
    nodes = np.zeros(2, trials.NODE)
    nodes["board"], nodes["holds"] = to_boards([situation.position]), 1
    nodes["level"], nodes["owner"] = (0, 1), (owner_of(situation.stakes), 1)
    return nodes


def judge(policy: Nets, payoffs: Payoffs, nodes: Nodes) -> None:
    """Value them by the strong net alone."""
    trials.judge(player_for(policy).address, address(payoffs), address(nodes), len(nodes))


def look_ahead(policy: Nets, payoffs: Payoffs, nodes: Nodes, index: int, rolls: int) -> bool:
    """Value one of them, already judged, by its exact mean over one roll or two. False, and spoilt, if cut off."""
    node = address(nodes) + nodes.itemsize * index
    return trials.look_ahead(player_for(policy).address, address(payoffs), node, rolls)
