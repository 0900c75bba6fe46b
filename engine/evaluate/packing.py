"""Lays a net out in memory for the compiled evaluation in `engine.evaluate.forward`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.evaluate.backgammons import backgammon_table
from engine.evaluate.bearoff import bearoff_table
from engine.evaluate.features import FEATURES, ONE
from engine.evaluate.forward import LINEAR_SCALE, evaluate_all
from engine.evaluate.inputs import BOARD_INPUTS, SPARE_WEIGHT, Floats
from engine.evaluate.layers import JOB, LINEAR, MEDIUM, MOST_JOBS, NARROW, PACKED_NET, WIDE, net_at, rebase
from engine.evaluate.net import OUTCOMES, Net
from engine.evaluate.two_sided import two_sided_table
from engine.jit import kernel
from engine.memory import Address, address, aligned, opaque
from engine.rules.boards import Boards
from engine.rules.movegen import BOARD_BYTES, THEIRS

_HEADROOM = 1.6
"""A unit overflows only at this multiple of the largest sum that it was ever seen to have."""
_LARGEST = 32767


class PackedNet:
    """A net in the form that kernels evaluate. It has its own working memory, so only one thread may use it."""

    def __init__(self, net: Net, uses_bearoff_table: bool = True, gives_auxiliary: bool = True) -> None:
        self._arrays: list[NDArray[Any]] = []
        self._record = record = aligned(1, PACKED_NET)
        self.address = address(record)
        record["layers"], record["gives_auxiliary"] = len(net.ranges), gives_auxiliary
        record["has_auxiliary"] = gives_auxiliary and net.has_auxiliary
        if uses_bearoff_table:
            record["bearoff"], record["two_sided"] = address(bearoff_table()), address(two_sided_table())
            record["backgammons"] = address(backgammon_table())
        if net.ranges:
            self._pack_hidden_layers(net)
        else:
            self._pack_linear(net)
        list_length = max(int(record["units"].max()), FEATURES) + 2 * NARROW
        # the zeros before it include NO_UNIT's value
        record["values"] = address(self._keep(aligned(16 + list_length, np.float32))[16:])
        record["jobs"] = address(self._keep(aligned(MOST_JOBS, JOB)))
        record["lists"] = address(self._keep(aligned((MOST_JOBS, 4, list_length), np.int16)))
        record["list_bytes"] = 2 * list_length

    def chances(self, boards: Boards) -> Floats:
        """Return the chances of the side on roll, as a row of six for each board."""
        return self._evaluated(boards)[:, :OUTCOMES]

    def auxiliary_outputs(self, boards: Boards) -> Floats:
        return self._evaluated(boards)[:, 8:]

    def _evaluated(self, boards: Boards) -> Floats:
        boards = np.ascontiguousarray(boards)
        out = np.empty((len(boards), 16), np.float32)
        _evaluate_all(self.address, address(boards), len(boards), address(out))
        return out

    def _pack_hidden_layers(self, net: Net) -> None:
        """Convert the hidden layers to 16-bit integers.

        Every unit has its own scale. It is as fine as the unit's range allows, and as its weights allow, which must
        stay below 1 after scaling.
        """
        record, in_scales = self._record, np.full(FEATURES * net.has_features, float(ONE))
        for layer, ranges in enumerate(net.ranges):
            weights = net.weights[layer][BOARD_INPUTS if layer == 0 else 0 :] / in_scales[:, None]
            scales = 1 / np.maximum((_HEADROOM * ranges + 1e-3) / _LARGEST, 1.001 * np.abs(weights).max(0, initial=0))
            units = record["units"][0, layer] = _padded_units(len(ranges), layer)
            if len(weights):
                rows = np.zeros((record["units"][0, layer - 1] if layer else FEATURES, len(scales)))
                rows[: len(weights)] = weights * scales * (_LARGEST + 1)
                record["weights"][0, layer] = self._integers(rows, units, np.int16)
            record["biases"][0, layer] = self._integers(net.biases[layer] * scales, units, np.int16)
            if layer == 0:
                self._pack_checker_rows(net, scales, units, np.int16)
            in_scales = scales
        record["head"] = self._head(net.biases[-1], net.weights[-1] / in_scales[:, None])

    def _pack_linear(self, net: Net) -> None:
        self._record["units"][0, 0] = LINEAR
        self._pack_checker_rows(net, np.full(6, float(LINEAR_SCALE)), 8, np.int32)
        weights = net.weights[0][BOARD_INPUTS:]
        used = int(np.flatnonzero(weights.any(axis=1)).max(initial=-1)) + 1
        self._record["head_features"] = used
        self._record["head"] = self._head(np.zeros(OUTCOMES), weights[:used] / ONE)

    def _head(self, biases: NDArray[Any], weights: NDArray[Any]) -> Address:
        outputs = np.vstack([biases, weights])
        head = self._keep(aligned((len(outputs), 16), np.float32))
        head[: len(outputs), :OUTCOMES], head[: len(outputs), 8 : len(biases) + 2] = np.hsplit(outputs, [OUTCOMES])
        return address(head)

    def _pack_checker_rows(self, net: Net, scales: NDArray[np.float64], units: int, kind: type[np.integer]) -> None:
        """Pack the first layer's weights for the checkers, and set up a first base board with every checker
        borne off.
        """
        by_count = net.weights[0][:BOARD_INPUTS].reshape(52, 4, -1) * scales
        by_count[:, 3] *= SPARE_WEIGHT[:, None]
        rows = np.zeros((BOARD_BYTES, 4, len(scales)))
        rows[:26], rows[THEIRS : THEIRS + 26] = np.rint(by_count[:26]), np.rint(by_count[26:])
        all_off = rows[0] + rows[THEIRS]
        board = self._keep(aligned(BOARD_BYTES, np.int8))
        board[[0, THEIRS]] = 15
        base_sums = net.biases[0] * scales + all_off[:3].sum(0) + 12 * all_off[3]
        self._record["checker_rows"] = self._integers(rows, units, kind)
        self._record["base_board"] = address(board)
        self._record["base_sums"] = self._integers(base_sums, units, kind)

    def _integers(self, numbers: NDArray[Any], units: int, kind: type[np.integer]) -> Address:
        """Store numbers as integers, padded to this many units and laid out tile by tile, and return their address."""
        padded = np.zeros((*numbers.shape[:-1], units), kind)
        padded[..., : numbers.shape[-1]] = np.rint(numbers).astype(np.int64).astype(kind)
        tiles = padded.reshape(-1, -(-units // WIDE), min(units, WIDE)).swapaxes(0, 1)
        integers = self._keep(aligned(WIDE + tiles.size, kind))[WIDE:].reshape(tiles.shape)
        integers[:] = tiles
        return address(integers)

    def _keep(self, array: NDArray[Any]) -> NDArray[Any]:
        self._arrays.append(array)
        return array


def _padded_units(units: int, layer: int) -> int:
    if units <= NARROW:
        return NARROW
    return MEDIUM if layer and units <= MEDIUM else -(-units // WIDE) * WIDE


@kernel
def _evaluate_all(net: Address, boards: Address, count: int, out: Address) -> None:
    if count:
        rebase(net_at(net), boards)
    evaluate_all(net_at(net), boards, out, opaque(BOARD_BYTES), count)
