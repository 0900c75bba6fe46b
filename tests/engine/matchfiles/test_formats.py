"""The formats of eXtreme Gammon, BGBlitz and FIBS, and single games."""

import random
import time
import zlib
from dataclasses import replace

import pytest

from bot.thinker.review.files import read_match_file
from engine.errors import UnreadableError
from engine.matchfiles import binary
from engine.matchfiles.mat_writing import write_mat
from engine.rules.transcript import fingerprint
from engine.rules.xgid import read_xgid
from tests.engine.matchfiles import writers
from tests.engine.matchfiles.samples import SHORT, game_of, kinds, random_match, read
from tests.engine.matchfiles.writers import bgf_file, oldmoves_text, xg_file, xg_records, xgp_file
from tests.engine.rules.support import gnubg, needs_gnubg

NAMES = ("Zoë", "bob")
WRITERS = {
    "a.xg": lambda match: xg_file(xg_records(match)),
    "a.bgf": bgf_file,
    "oldmoves.txt": lambda match: oldmoves_text(match).encode(),
}


def played(seed):
    return random_match(seed, length=5).transcript(NAMES)


def outline(match):
    return [
        (game.score, game.is_crawford, game.winner, [one.situation for one in game.actions]) for game in match.games
    ]


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("seed", range(4))
def test_each_format_gives_the_match_that_was_played(name, seed):
    match = played(seed)
    found = read_match_file(WRITERS[name](match), name)
    assert (found.names, found.length, found.notes) == (NAMES, 5, ())
    assert outline(found) == outline(read(write_mat(match)))
    assert fingerprint(found) == fingerprint(match)


@pytest.mark.parametrize("name", ["a.xg", "a.bgf"])
def test_a_binary_file_is_known_by_its_content_and_gives_its_date_and_result(name):
    match = played(1)
    found = read_match_file(WRITERS[name](match), "renamed.txt")
    assert (time.localtime(found.played_at)[:3], found.score, found.winner) == (
        (2024, 1, 31),
        match.score,
        match.winner,
    )


def test_a_fingerprint_ignores_names_and_sides_but_not_a_roll_or_the_length():
    def of(*rows, length=5):
        return fingerprint(read(game_of(*rows, length=length)))

    usual = of(("31: 8/5 6/5", "65: 24/13"))
    assert of(("", "13: 6/5 8/5"), ("56: 24/18 18/13", "")) == usual
    assert usual not in (of(("31: 8/5 6/5", "65: 24/13"), length=7), of(("31: 8/5 6/5", "64: 24/14")))


def test_xg_keeps_illegal_plays_beavers_and_the_rules():
    rows = (
        ("61: 13/7 6/7", "Doubles => 2"),
        ("Beavers => 4", "Takes"),
        ("", "42: 8/4 6/4"),
        ("21: ???", "Wins 4 points"),
    )
    match = read(game_of(*rows, length=0, header='; [Jacoby "On"]\n'))
    found = read_match_file(WRITERS["a.xg"](match), "a.xg")
    assert (found.games, found.rules) == (match.games, match.rules)
    assert kinds(found.games[0]) == [(0, "move"), (1, "double"), (0, "beaver"), (1, "move"), (0, "roll")]


@pytest.mark.parametrize("dice", ["00", "63"])
@pytest.mark.parametrize("seat", [0, 1])
def test_an_xgp_file_gives_its_position(dice, seat):
    xgid = f"XGID=-BBB-bCB---C--a--bbbbb-Ab-:1:1:1:{dice}:0:2:0:5:10"
    found = read_match_file(xgp_file(read_xgid(xgid), seat), "a.xgp")
    assert (found.lone_position, found.notes[0].endswith(xgid)) == (read_xgid(xgid), True)


def test_bgblitz_says_whether_there_was_a_cube_and_may_have_long_names():
    match = replace(read(game_of(("31: 8/5 6/5", ""))), names=("a" * 40, "é" * 20))
    found = read_match_file(bgf_file(match, useCube=False), "a.bgf")
    assert (found.names, found.rules.cube) == (match.names, False)


def test_other_variations_are_refused_by_name():
    with pytest.raises(UnreadableError, match=r"a\.xg: only backgammon and Nackgammon .* 'Hypergammon'"):
        read_match_file(xg_file([writers.xg_header(read(SHORT), variation=2)]), "a.xg")


def test_what_a_file_unpacks_to_is_bounded():
    for data in xg_file([bytes(binary.MAX_XG_BYTES + 1)]), writers.bgf_around(bytes(binary.MAX_BGF_BYTES + 1)):
        with pytest.raises(UnreadableError, match="bomb: it unpacks to more than the limit"):
            read_match_file(data, "bomb")


@pytest.mark.parametrize(
    ("data", "name", "program"),
    [
        (b"RGMH\1\0\0\0", "a.txt", "eXtreme Gammon"),
        (bytes(100), "a.XG", "eXtreme Gammon"),
        (xg_file([]), "a.xgp", "eXtreme Gammon"),
        (xg_file([writers.xg_record(0)])[:-9], "a.xg", "eXtreme Gammon"),
        (writers.bgf_around(b"{}"), "a.bgf", "BGBlitz"),
        (writers.bgf_around(b":)\n\0" + b"\xf8" * 100_000), "a.bgf", "BGBlitz"),
        (writers.bgf_around(b":)\n\0\x24" + b"\x7f" * 1_000_000), "a.bgf", "BGBlitz"),
    ],
    ids=range(7),
)
def test_a_damaged_binary_file_is_refused_by_its_programs_name(data, name, program):
    with pytest.raises(UnreadableError, match=f"{name}: this {program} file is damaged"):
        read_match_file(data, name)


@pytest.mark.parametrize("name", ["a.xg", "a.bgf"])
def test_damage_inside_the_compressed_part_never_crashes_the_reader(name):
    match, chance, refused = read(SHORT.replace("21: ????", "21: 6/3  ")), random.Random(1), 0
    is_xg = name == "a.xg"
    inside = b"".join(xg_records(match)) if is_xg else zlib.decompress(bgf_file(match).partition(b"\n")[2], 31)
    places = [at for at in range(len(inside)) if not is_xg or at % 2560 < 136]
    for _ in range(300):
        damaged = bytearray(inside)
        for at in chance.sample(places, 3):
            damaged[at] = chance.choice([0, 1, 2, 3, 127, 128, 255, chance.randrange(256)])
        try:
            read_match_file(xg_file([damaged]) if is_xg else writers.bgf_around(damaged), name)
        except UnreadableError as error:
            refused += str(error).startswith(f"{name}: ")
    assert 20 < refused < 300


def test_oldmoves_passes_over_prompts_and_takes_points_from_the_next_score():
    text = """> oldmoves bob
Score is 0-0 in a 5 point match.
bob is X - ann is O
X: (3 1) 17-20 19-20
carol shouts: hello
O: (4 2) 8-4 6-4
O: wins
Score is 2-0 in a 5 point match.
bob is X - ann is O
O: (6 1) 13-7 8-7
>"""
    match = read(text)
    assert (match.names, [(game.score, game.points) for game in match.games]) == (
        ("bob", "ann"),
        [((0, 0), 2), ((0, 2), 0)],
    )
    assert not any(action.is_illegal for game in match.games for action in game.actions)


@needs_gnubg
def test_a_gam_file_of_gnubgs_is_read_as_money_play(tmp_path):
    (tmp_path / "a.mat").write_text(game_of(("31: 8/5 6/5", "42: 8/4 6/4"), ("Wins 1 point", ""), length=0))
    gnubg(tmp_path, f"import mat {tmp_path}/a.mat", f"export game gam {tmp_path}/a.gam")
    match = read((tmp_path / "a.gam").read_text())
    assert (match.names, match.length, kinds(match.games[0])) == (("ann", "bob"), 0, [(0, "move"), (1, "move")])
    assert "no match length" in match.notes[0]


@pytest.mark.parametrize(
    ("tags", "moment"),
    [
        ('; [EventDate "2024.01.31"]\n; [EventTime "18.05"]\n', (2024, 1, 31, 18, 5)),
        ('; [EventDate "2024-1-31"]\n; [EventTime "25.00"]\n', (2024, 1, 31, 0, 0)),
        ('; [EventDate "01/02/2024"]\n', None),
        ('; [EventDate "1899.12.30"]\n', None),
    ],
)
def test_only_a_sure_date_is_used(tags, moment):
    played_at = read(tags + SHORT).played_at
    assert (played_at and time.localtime(played_at)[:5]) == moment
