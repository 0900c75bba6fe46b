import numpy as np

from engine.evaluate.net import net_from_bytes, shipped_net
from engine.evaluate.outcomes import POINTS_WON
from engine.train.imitation import expert_choices, imitate


def agreement(net, choices):
    return np.mean([np.argmin(net.plain_chances(choice.results) @ POINTS_WON[:6]) == 0 for choice in choices])


def test_one_layer_learns_the_experts_choices_and_more_of_them_when_it_sees_shots():
    taught, unseen = (expert_choices(shipped_net("strong"), count, seed) for count, seed in ((6000, 1), (1500, 2)))
    untrained, plain, with_shots = (
        agreement(net_from_bytes(imitate(taught, sees_shots, steps, seed=0).to_bytes()), unseen)
        for sees_shots, steps in ((False, 1), (False, 150), (True, 150))
    )
    assert untrained + 0.1 < plain < with_shots
    assert agreement(shipped_net("strong"), unseen) > 0.85
