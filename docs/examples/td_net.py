"""A small net that learns by playing itself, with TD(lambda), as TD-Gammon did.

python td_net.py 10000                  # trains for so many games, and writes td_net.npz
rollgammon improve td_net.py:evaluate
"""

import sys
from pathlib import Path

import numpy as np

import rollgammon as rg

FILE = Path(__file__).with_suffix(".npz")
HIDDEN, RATE, LAMBDA = 40, 0.005, 0.7
POINTS_WON = np.array([1, 2, 3, -1, -2, -3])
OTHER_SIDE = [3, 4, 5, 0, 1, 2]

random = np.random.default_rng(0)
shapes = {"w1": (200, HIDDEN), "b1": HIDDEN, "w2": (HIDDEN, 6), "b2": 6}
net = {name: random.normal(0, 0.1, shape).astype(np.float32) for name, shape in shapes.items()}
squares = dict.fromkeys(net, 0.1)
if FILE.exists():
    net.update(np.load(FILE))


def forward(boards):
    """The inputs, the hidden units and the six chances. Each point has four inputs, for one checker up to many."""
    counts = boards.reshape(-1, 50)
    inputs = np.hstack([counts > 0, counts > 1, counts > 2, np.maximum(counts - 3, 0)], dtype=np.float32)
    inputs[:, 150:] /= 2
    hidden = np.tanh(inputs @ net["w1"] + net["b1"])
    powers = np.exp(hidden @ net["w2"] + net["b2"])
    return inputs, hidden, powers / powers.sum(axis=1, keepdims=True)


def evaluate(boards):
    return forward(boards)[2]


def play_game():
    """The boards of one game of the net against itself, and the outcome for the side that moved last."""
    board, seen = rg.parse("4HPwATDgc/ABMA").position.board, []
    while board[1].any():  # until the side that has just moved has no checkers left
        seen.append(board)
        results = rg.next_boards(board, random.integers(1, 7, 2))
        is_won = ~results[:, 1].any(axis=1)
        board = results[np.argmin(evaluate(results) @ POINTS_WON - 10 * is_won)]  # the worst for the opponent
    return np.array(seen), np.eye(6)[rg.Position.from_board(board).loss_multiple - 1]


def learn(boards, outcome):
    """Move each board's chances towards its lambda-return, which blends all the later boards' with the outcome."""
    inputs, hidden, chances = forward(boards)
    targets = np.empty_like(chances)
    for turn in reversed(range(len(boards))):
        targets[turn] = outcome
        outcome = (LAMBDA * outcome + (1 - LAMBDA) * chances[turn])[OTHER_SIDE]
    errors = targets - chances
    hidden_errors = errors @ net["w2"].T * (1 - hidden**2)
    slopes = inputs.T @ hidden_errors, hidden_errors.sum(axis=0), hidden.T @ errors, errors.sum(axis=0)
    for name, slope in zip(net, slopes, strict=True):  # RMSprop gives the rare inputs steps as large as the common ones
        squares[name] = 0.99 * squares[name] + 0.01 * slope**2
        net[name] += RATE * slope / np.sqrt(squares[name] + 1e-6)


if __name__ == "__main__":
    for _ in range(int(sys.argv[1]) if sys.argv[1:] else 10_000):
        learn(*play_game())
    np.savez(FILE, **net)
