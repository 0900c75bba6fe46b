"""A review as a web page and as SGF, a position as a picture, and the kinds that reports sort by."""

import io
import re
import sys
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
from PIL import Image

from engine.errors import InputError
from engine.matchfiles.mat_writing import write_mat
from engine.review.appraiser import Appraiser
from engine.review.kinds import kind_of_cube_error, kind_of_position
from engine.review.match import review_match
from engine.review.page import write_page
from engine.review.sgf import write_sgf
from engine.rules.picture import png_of, svg_of
from engine.rules.position import OPENING, Position
from engine.rules.stakes import Situation
from tests.engine.matchfiles.samples import NACK_PLAYS, SHORT, SLIP, game_of, random_match, read
from tests.engine.rules.support import gnubg, needs_gnubg

QUICK = Appraiser(seconds=0)
BEAVERED = game_of(
    ("31: 8/5 6/5", "Doubles => 2"), ("Beavers => 4", "Takes"), ("", "42: 8/4 6/4"), ("Wins 4 points", ""), length=0
)


def sgf_of(match):
    return write_sgf(match, review_match(match, QUICK), QUICK.met)


@pytest.mark.parametrize(
    "text",
    [SHORT.replace("bob", "b]o\\b"), SLIP, BEAVERED, game_of(*NACK_PLAYS, header='; [Variation "Nackgammon"]\n')],
    ids=["names", "illegal", "beaver", "nackgammon"],
)
def test_our_sgf_reads_back_as_the_match(text):
    match = read(text)
    found = read(sgf_of(match))
    assert (found.names, found.games) == (match.names, match.games)


def test_a_mat_file_keeps_a_beaver_and_the_rules():
    match = read(BEAVERED, jacoby=True)
    found = read(write_mat(match))
    assert (found.games, found.rules) == (match.games, match.rules)


@needs_gnubg
@pytest.mark.parametrize("length", [0, 5])
def test_gnubg_adds_up_our_analysis_to_our_losses(tmp_path, length):
    match = read(
        write_mat(random_match(3, length=5).transcript(("ann", "bob"))).replace(
            "5 point match", f"{length} point match"
        )
    )
    review = review_match(match, QUICK)
    (tmp_path / "a.sgf").write_text(write_sgf(match, review, QUICK.met))
    shown = gnubg(tmp_path, f"load match {tmp_path}/a.sgf", "show score", "show statistics match")
    plays, cubes, _ = (
        [-float(total) for total in re.findall(r"([-+]\d+\.\d+) +\(", line)]
        for line in re.findall(r"Error total EMG.*", shown)
    )
    assert plays == pytest.approx([one["checker_loss"] for one in review["players"]], abs=0.003)
    assert cubes == pytest.approx([one["cube_loss"] for one in review["players"]], abs=0.01) and sum(cubes) > 0.1
    assert "ann {}, bob {}".format(*match.score) in shown


class Tags(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.found, self.text = [], ""
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.found.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


def test_a_page_has_a_board_for_each_decision_loads_nothing_and_keeps_names_as_text():
    name = '<script src="x">&amp;'
    match = replace(read(SHORT), names=(name, "bob"), notes=("<img src=x>",))
    review = review_match(match, QUICK)
    page = Tags(write_page(match, review))
    mistakes = sum(bool(one["severity"]) for one in review["decisions"])
    links = [value for _, attributes in page.found for key, value in attributes.items() if key in ("src", "href")]
    assert links == ["#board"] * (len(review["decisions"]) + mistakes)
    assert f"{name}: pass (blunder, loses" in page.text and f"{review['players'][0]['pr']:.2f}" in page.text


def test_pictures_put_the_checkers_where_they_are():
    situation = Situation(Position.of({1: 1, 25: 1, 13: 7}, {1: 2}), dice=(6, 5))
    svg = ElementTree.fromstring(svg_of(situation))
    discs = [(int(one.get("cx")), int(one.get("cy")), one.get("fill")) for one in svg if one.tag.endswith("circle")]
    corners = [(x > 320, y > 270, fill == "#fbf8f0") for x, y, fill in discs if x == 560]
    assert sorted(corners) == [(True, False, False), (True, False, False), (True, True, True)]
    assert {"7", "13", "6", "5"} <= {one.text for one in svg} and len(discs) == 11
    image = Image.open(io.BytesIO(png_of(situation)))
    assert all("#{:02x}{:02x}{:02x}".format(*image.getpixel((2 * x + 28, 2 * y))) == fill for x, y, fill in discs)


def test_a_png_without_pillow_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "PIL", None)
    with pytest.raises(InputError, match="pip install pillow"):
        png_of(Situation(OPENING))


@pytest.mark.parametrize(
    ("kind", "mine", "theirs"),
    [
        ("opening", {24: 2, 13: 5, 8: 2, 6: 4, 5: 2}, {24: 2, 13: 5, 8: 3, 6: 5}),
        ("middle game", {24: 1, 13: 3, 8: 3, 6: 4, 5: 2, 3: 2}, {23: 2, 13: 4, 8: 3, 6: 4, 4: 2}),
        ("blitz", {24: 2, 13: 5, 8: 1, 6: 3, 3: 2, 1: 2}, {25: 2, 13: 5, 8: 3, 6: 5}),
        ("priming game", {24: 2, 13: 3, 8: 2, 7: 2, 6: 4, 5: 2}, {24: 2, 13: 5, 8: 3, 6: 5}),
        ("holding game", {13: 5, 8: 4, 6: 6}, {20: 2, 13: 5, 8: 3, 6: 5}),
        ("back game", {13: 3, 8: 4, 6: 6, 5: 2}, {24: 2, 22: 2, 13: 4, 8: 3, 6: 4}),
        ("bear-off with contact", {6: 5, 5: 5}, {24: 2, 6: 13}),
        ("race", {8: 5, 6: 10}, {6: 15}),
        ("bear-off", {6: 5}, {7: 1}),
    ],
)
def test_kinds_of_position(kind, mine, theirs):
    assert kind_of_position(Position.of(mine, theirs)) == kind


def test_kinds_of_cube_error():
    cases = [("double", "no double", 1.2), ("double", "no double", 0.3), ("no double", "double", 0.7)]
    cases += [("take", "pass", 0.9), ("pass", "take", 0.5), ("take", "beaver", 0), ("beaver", "take", 0.5)]
    assert [kind_of_cube_error(*case, 1.0) for case in cases] == [
        *("too good to double", "wrong double", "missed double"),
        *("wrong take", "wrong pass", "missed beaver", "wrong beaver"),
    ]
