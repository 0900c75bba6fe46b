import io
import json
import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.errors import UnreadableError
from engine.evaluate.inputs import encode
from engine.evaluate.net import Net, load_net, net_from_bytes, shipped_net
from engine.evaluate.packing import PackedNet
from engine.rules.boards import to_boards
from tests.engine.positions import random_position

BOARDS = to_boards(random_position(seed) for seed in range(3000))


def random_net(*sizes):
    rng = np.random.default_rng(sum(sizes))
    weights = [rng.normal(0, a**-0.5, (a, b)).astype(np.float32) for a, b in zip(sizes, (*sizes[1:], 6), strict=True)]
    return Net.measured(weights, [rng.normal(0, 0.2, len(matrix.T)).astype(np.float32) for matrix in weights], BOARDS)


@pytest.mark.parametrize("name", ["fast", "strong"])
def test_shipped_nets_agree_with_plain_numpy_even_on_very_odd_positions(name):
    net = shipped_net(name)
    errors = np.abs(PackedNet(net, uses_bearoff_table=False).chances(BOARDS) - net.plain_chances(BOARDS))
    assert errors.max() < 0.01
    assert errors.mean() < 0.0003


@pytest.mark.parametrize(
    "sizes", [(208,), (272,), (208, 10), (272, 32, 40), (272, 80), (208, 130, 33, 7), (272, 256, 200, 64, 32)]
)
def test_any_shape_agrees_with_plain_numpy(sizes):
    net = random_net(*sizes)
    tuned = PackedNet(net, uses_bearoff_table=False).chances(BOARDS)
    np.testing.assert_allclose(tuned, net.plain_chances(BOARDS), atol=0.002)
    np.testing.assert_allclose(tuned.sum(axis=1), 1, atol=1e-5)


def test_a_value_does_not_depend_on_the_boards_seen_before():
    net = PackedNet(shipped_net("strong"))
    assert np.array_equal(net.chances(BOARDS), net.chances(BOARDS[::-1])[::-1])


@pytest.mark.slow
def test_a_cpu_without_wide_vectors_gives_the_same_bits(tmp_path):
    np.save(tmp_path / "boards.npy", BOARDS)
    script = """
import numba, numpy as np
from engine.evaluate.net import shipped_net
from engine.evaluate.packing import PackedNet
from engine.rules.plays import legal_plays
from engine.rules.position import OPENING
assert numba.config.CPU_NAME == "generic"
assert [len(legal_plays(OPENING, dice)) for dice in ((3, 1), (6, 6))] == [16, 11]
np.save("chances.npy", [PackedNet(shipped_net(name)).chances(np.load("boards.npy")) for name in ("fast", "strong")])
"""
    environment = os.environ | {"NUMBA_CPU_NAME": "generic", "PYTHONPATH": os.pathsep.join(sys.path)}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, check=True)
    here = [PackedNet(shipped_net(name)).chances(BOARDS) for name in ("fast", "strong")]
    assert np.array_equal(np.load(tmp_path / "chances.npy"), here)


SMALL = random_net(208, 4)


def rewritten(**changes):
    arrays = dict(np.load(io.BytesIO(SMALL.to_bytes()))) | changes
    buffer = io.BytesIO()
    np.savez(buffer, **{name: array for name, array in arrays.items() if array is not None})
    return buffer.getvalue()


def about(**fields):
    return np.frombuffer(json.dumps(fields).encode(), np.uint8)


def test_a_format_1_file_written_by_other_means_opens():
    """Pins the layout of the file and of the inputs: this net wins a single game iff my 6-point has a third checker."""
    first = np.zeros((208, 1), np.float32)
    first[4 * 6 + 2] = 1
    head = np.array([[20, 0, 0, 0, 0, 0]], np.float32)
    biases = np.array([-10, -30, -30, 0, -30, -30], np.float32)
    one = np.ones(1, np.float32)
    data = rewritten(about=about(format=1), weights0=first, biases0=0 * one, ranges0=one, weights1=head, biases1=biases)
    contact = BOARDS[BOARDS[:, 25] > 0]
    wins = PackedNet(net_from_bytes(data)).chances(contact)[:, 0]
    np.testing.assert_allclose(wins, contact[:, 6] >= 3, atol=1e-3)


def test_a_format_2_file_has_the_auxiliary_outputs_after_the_outcomes():
    head = np.arange(4 * 14, dtype=np.float32).reshape(4, 14) / 100
    net = net_from_bytes(rewritten(about=about(format=2), weights1=head, biases1=np.zeros(14, np.float32)))
    contact = BOARDS[(BOARDS[:, 25] > 0) & (BOARDS[:, 57] > 0)]
    hidden = np.maximum(encode(contact, False)[0] @ SMALL.weights[0] + SMALL.biases[0], 0)
    np.testing.assert_allclose(PackedNet(net).auxiliary_outputs(contact), hidden @ head[:, 6:], atol=0.002)
    assert [net_from_bytes(each.to_bytes()).about["format"] for each in (net, net.without_auxiliary())] == [2, 1]


def test_the_file_keeps_the_weights_and_how_they_were_made():
    net = net_from_bytes(Net(SMALL.weights, SMALL.biases, SMALL.ranges, {"labels": 7}).to_bytes())
    assert (net.digest, net.about["labels"]) == (SMALL.digest, 7)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "damaged"),
        (SMALL.to_bytes()[:-100], "damaged"),
        (rewritten(about=about(format=3)), "format 3"),
        (rewritten(about=about(format=1, feature_set=9)), "feature set 9"),
        (rewritten(about=about(format=2)), "weights1"),
        (rewritten(ranges0=None), "ranges0"),
        (rewritten(weights1=np.full((4, 6), np.nan, np.float32)), "weights1"),
        (rewritten(weights0=np.zeros((207, 4), np.float32)), "weights0"),
        (rewritten(weights0=np.array([print], object)), "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_names_itself_and_the_cause(tmp_path, data, cause):
    (tmp_path / "mine.npz").write_bytes(data)
    with pytest.raises(UnreadableError, match=f"mine.npz.*{cause}"):
        load_net(tmp_path / "mine.npz")


@settings(max_examples=400, derandomize=True, deadline=None)
@given(st.integers(0, len(SMALL.to_bytes()) - 1), st.integers(1, 255))
def test_a_changed_byte_is_refused_or_harmless(place, change):
    data = bytearray(SMALL.to_bytes())
    data[place] ^= change
    try:
        digest = net_from_bytes(bytes(data)).digest
    except UnreadableError:
        return
    assert digest == SMALL.digest
