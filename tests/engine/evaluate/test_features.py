import hashlib

import pytest

from engine.evaluate.features import ONE
from engine.evaluate.inputs import BOARD_INPUTS, encode
from engine.rules.boards import to_boards
from engine.rules.position import Position
from tests.engine.positions import random_position


def shots(position):
    inputs, _ = encode(to_boards([position]), has_features=True)
    return round(inputs[0, BOARD_INPUTS] * ONE / (ONE // 18))


@pytest.mark.parametrize(("distance", "rolls"), [(1, 11), (2, 12), (4, 15), (6, 17), (7, 6), (11, 2), (16, 1), (17, 0)])
def test_shots_match_the_textbook_table(distance, rolls):
    assert shots(Position.of({20: 1}, {25 - (20 - distance): 1})) == rolls


def test_blocked_combinations_do_not_count():
    assert shots(Position.of({20: 1}, {13: 1, 7: 2, 9: 2, 11: 2})) == 2  # only 5-3 reaches 8 away


def test_two_on_the_bar_hit_only_as_they_enter_or_with_doubles():
    assert shots(Position.of({25: 2, 6: 5}, {4: 1, 12: 2})) == 12  # any 4, and 2-2


def test_feature_set_1_never_changes():
    """Nets that users have trained depend on these exact inputs."""
    inputs, _ = encode(to_boards(random_position(seed) for seed in range(2000)), has_features=True)
    assert hashlib.sha256(inputs.tobytes()).hexdigest()[:16] == "64bb3147b482b283"
