"""What was played is what is read back, also when events were missed or repeated."""

import random
from dataclasses import replace

import pytest

from bot.daemon.events import Decided, Happened
from bot.services.records.matches import list_matches, mat_text, read_match
from engine.errors import InputError
from protocols import events as wire
from protocols.actions import Move
from tests.bot.services.records.support import record, scores_by_gnubg
from tests.engine.rules.support import needs_gnubg


def places(events, kind):
    return [place for place, event in enumerate(events) if isinstance(event, Happened) and isinstance(event.what, kind)]


def news(events, kind):
    return [events[place].what for place in places(events, kind)]


def without(events, *lost):
    return [event for place, event in enumerate(events) if place not in lost]


def line_of_play(match):
    return [(turn.kind, turn.seat == 0, turn.situation.position) for game in match.games for turn in game.actions]


@pytest.fixture
def read_back(tmp_path_factory):
    async def read_back(events):
        await record(folder := tmp_path_factory.mktemp("state"), events)
        [match] = list_matches(folder)
        return read_match(folder, match.id)

    return read_back


async def test_every_game_turn_and_decision_is_kept(match_events, read_back):
    found, [end] = await read_back(match_events), news(match_events, wire.MatchEnded)
    match, turns = found.match, [turn for game in found.games for turn in game.actions]

    assert (match.won, match.my_score, match.their_score) == (end.we_won, end.my_score, end.their_score)
    assert (match.player, match.opponent, match.length, match.time_control) == ("alice", "bob", 7, "2 s a move")
    assert [wire.GameEnded(game.winner == 0, game.points, game.ending) for game in found.games] == news(
        match_events, wire.GameEnded
    )
    assert {turn.kind for turn in turns} == {"move", "double", "take", "pass"}
    assert [(turn.seat == 0, turn.steps) for turn in turns if turn.kind == "move"] == [
        (moved.by_us, moved.steps) for moved in news(match_events, wire.Moved)
    ]
    assert [turn.decision.choice for turn in turns if turn.seat == 0 and turn.words] == [
        turn.words for turn in turns if turn.seat == 0 and turn.words
    ]
    assert not any(turn.is_inferred for turn in turns)
    assert {game.gap for game in found.games} == {None}


async def test_a_missed_move_is_worked_out(match_events, read_back):
    whole, moves = await read_back(match_events), places(match_events, wire.Moved)
    for place in moves[:4]:
        mended = await read_back(without(match_events, place))
        assert line_of_play(mended) == line_of_play(whole)
        # Our own is known from its decision, dice and all.
        assert sum(turn.is_inferred for turn in mended.games[0].actions) == (not match_events[place].what.by_us)
    ours = next(number for number, place in enumerate(moves) if match_events[place].what.by_us)
    mended = await read_back(without(match_events, *moves[ours : ours + 2]))
    assert line_of_play(mended) == line_of_play(whole)
    assert "worked out" in mat_text(mended)


async def test_a_missed_double_take_or_result_is_worked_out(match_events, read_back):
    whole = await read_back(match_events)
    doubles, answers = places(match_events, wire.Doubled), places(match_events, wire.DoubleAnswered)
    takes = [place for place in answers if match_events[place].what.took]
    taken = [max(double for double in doubles if double < take) for take in takes]
    before_taken = [max(move for move in places(match_events, wire.Moved) if move < double) for double in taken]
    for lost in (doubles, takes, takes + taken, before_taken, places(match_events, wire.GameEnded)):
        mended = await read_back(without(match_events, *lost))
        assert line_of_play(mended) == line_of_play(whole)
        assert [(game.winner, game.points) for game in mended.games] == [
            (game.winner, game.points) for game in whole.games
        ]


async def test_the_last_game_ends_the_match_even_if_the_server_never_says_so(match_events, read_back):
    whole = await read_back(match_events)
    cut = await read_back(match_events[: places(match_events, wire.MatchEnded)[0]])
    assert replace(cut.match, ended_at=None) == replace(whole.match, ended_at=None)


async def test_what_is_said_twice_is_kept_once(match_events, read_back):
    twice = [event for event in match_events for _ in range(1 + isinstance(event, Happened))]
    assert await read_back(twice) == await read_back(match_events)


async def test_a_server_that_goes_back_to_an_earlier_save_leaves_one_line_of_play(match_events, read_back):
    moves = places(match_events, wire.Moved)
    again = match_events[: moves[3] + 1] + match_events[moves[1] :]
    assert await read_back(again) == await read_back(match_events)


@needs_gnubg
async def test_gnubg_imports_the_export_with_the_same_score_even_across_a_gap(match_events, read_back, tmp_path):
    moves, starts = places(match_events, wire.Moved), places(match_events, wire.GameStarted)
    records, boards = [whole := await read_back(match_events)], places(match_events, wire.BoardSeen)
    for first in (0, 1):
        runs = [[move for move in moves if move > start][first:6] for start in starts]
        lost = [place for run in runs for place in moves + boards if run[0] <= place <= run[-1]]
        records.append(await read_back([one for one in without(match_events, *lost) if not isinstance(one, Decided)]))
        assert first in [game.gap for game in records[-1].games]
        assert "were not recorded" in mat_text(records[-1])
    assert scores_by_gnubg(tmp_path, records) == [(whole.match.my_score, whole.match.their_score)] * 3


@needs_gnubg
async def test_whatever_is_lost_repeated_or_late_the_export_has_the_servers_score(match_events, read_back, tmp_path):
    [end], records = places(match_events, wire.MatchEnded), []
    for seed in range(5):
        chance, events, place = random.Random(seed), [], 0
        while place < end:
            events.append(match_events[place])
            if chance.random() < 0.01:
                events.append(match_events[max(0, place - chance.randrange(20))])
            place += chance.randrange(60) if chance.random() < 0.02 else 1
        records.append(await read_back([*events, match_events[end]]))
    assert any(game.gaps for one in records for game in one.games)
    final = match_events[end].what
    assert set(scores_by_gnubg(tmp_path, records)) == {(final.my_score, final.their_score)}


async def test_a_flag_fall_is_no_game_result(match_events, read_back):
    first_move = next(place for place, one in enumerate(match_events) if isinstance(getattr(one, "answer", 0), Move))
    flag = Happened(match_events[first_move].match, wire.MatchEnded(False, 0, 7, on_time=True))
    found = await read_back([*match_events[:first_move], flag])
    assert (found.match.won, found.match.on_time, found.games[0].winner) == (False, True, None)
    assert "; bob won by forfeit" in mat_text(found)


@needs_gnubg
@pytest.mark.parametrize("on_time", [True, False], ids=["a flag fall", "conceded on the page"])
async def test_gnubg_shows_the_score_of_a_forfeit(match_events, read_back, tmp_path, on_time):
    move = places(match_events, wire.Moved)[0]
    end = Happened(match_events[move].match, wire.MatchEnded(False, 0, 7, on_time))
    found = await read_back([*match_events[: move + 1], end])
    assert (scores_by_gnubg(tmp_path, [found]), found.games[0].gap) == ([(0, 7)], None)


async def test_boards_alone_give_every_turn(match_events, read_back):
    whole = await read_back(match_events)
    boards = await read_back(without(match_events, *places(match_events, wire.Moved)))
    assert line_of_play(boards) == line_of_play(whole)
    assert all(turn.is_inferred for game in boards.games for turn in game.actions if turn.steps and turn.seat == 1)


async def test_names_and_ids_stay_text(match_events, tmp_path):
    name = "x'); DROP TABLE matches; --"
    start = match_events[places(match_events, wire.MatchStarted)[0]]
    await record(tmp_path, [replace(start, match=replace(start.match, id=f"ab{n}", opponent=name)) for n in range(3)])

    assert [match.id for match in list_matches(tmp_path, 1, 1, opponent=name.upper())] == ["ab1"]
    assert read_match(tmp_path, " AB2 ").match.opponent == name
    for wrong, words in (("ab", "several"), ("%", "no recorded"), ("", "no recorded"), ("\udcff", "no recorded")):
        with pytest.raises(InputError, match=words):
            read_match(tmp_path, wrong)


def test_a_folder_without_records_has_no_matches(tmp_path):
    assert list_matches(tmp_path) == []
    assert list(tmp_path.iterdir()) == []
