from itertools import combinations

import pytest

from bot.club.settings import TournamentSettings
from bot.club.tournament import Tournament


def played(count, format, winner=min):
    """Players are named by their seed, and by default the better seed wins."""
    tournament = Tournament(
        settings=TournamentSettings(id=1, title="Open", format=format),
        ratings={f"{seed:02}": 2000 - seed for seed in range(count, 0, -1)},
    )
    tournament.start()
    while tournament.state == "running":
        tournament.advance()
        for pairing in tournament.open_pairings:
            pairing.is_open, pairing.winner = False, winner(pairing.players)
    return tournament


def test_the_top_seeds_get_the_byes_and_meet_last():
    tournament = played(6, "knockout")
    assert [[pairing.players for pairing in pairings] for pairings in tournament.rounds] == [
        [("01",), ("04", "05"), ("02",), ("03", "06")],
        [("01", "04"), ("02", "03")],
        [("01", "02")],
    ]
    assert tournament.standing_lines() == ["1. 01 2-0", "2. 02 1-1", "3. 03 1-1", "3. 04 1-1", "5. 05 0-1", "5. 06 0-1"]


@pytest.mark.parametrize("count", range(2, 19))
def test_any_number_can_play(count):
    knockout, league = played(count, "knockout"), played(count, "round_robin")
    assert sum(standing.lost for standing in knockout.standings()) == count - 1
    assert all(knockout.final_place(standing.name) == standing.place for standing in knockout.standings())
    met = [tuple(sorted(each.players)) for pairings in league.rounds for each in pairings if len(each.players) == 2]
    assert sorted(met) == list(combinations(league.ratings, 2))
    for pairings in league.rounds:
        assert sorted(name for pairing in pairings for name in pairing.players) == list(league.ratings)


def test_a_tie_goes_to_the_winner_of_the_direct_match():
    upsets = {frozenset({"01", "02"}), frozenset({"02", "04"})}
    league = played(4, "round_robin", lambda players: max(players) if set(players) in upsets else min(players))
    assert league.standing_lines() == ["1. 02 2-1", "2. 01 2-1", "3. 03 1-2", "4. 04 1-2"]
