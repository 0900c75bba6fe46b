from bot.club.manners import BadManners

DATA = b"You roll 3 and 1.\r\n"


def faults(seed):
    manners = BadManners(seed, stall_rate=0.2)
    return [
        (manners.pieces(DATA), manners.heard("roll"), manners.heard("k roll"), manners.forgets_roll(after_break=False))
        for _ in range(100)
    ]


def test_a_seed_repeats_the_faults():
    assert faults("1") == faults("1") != faults("2")


def test_faults_happen_but_never_change_one_command_into_another():
    pieces, rolls, kibitzes, forgotten = zip(*faults("1"), strict=True)
    assert {b"".join(each) for each in pieces} == {DATA}
    assert {len(each) for each in pieces} == {1, 3}
    assert (set(rolls), set(kibitzes), set(forgotten)) == ({"roll", "oll", ""}, {"k roll", ""}, {True, False})
