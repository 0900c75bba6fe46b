"""The examples of docs/library.md and docs/examples, run as a reader would."""

import re
import runpy
import shlex
import sys
from pathlib import Path

import pytest

import rollgammon as rg

DOCS = Path(__file__).parents[2] / "docs"
SMALLER = {
    "analyze": ["--time", 0.05],
    "improve": ["--positions", 2, "--trials", 2, "--workers", 0],
    "match": ["--games", 1, "--time", 0],
}
pytestmark = pytest.mark.slow


def test_the_page_prints_what_it_says_and_its_commands_run(command, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    names, commands = {}, []
    for language, block in re.findall(r"(?ms)^```(\w+)\n(.*?)^```", (DOCS / "library.md").read_text()):
        if block.startswith("# mine.py"):
            Path("mine.py").write_text(block)
        elif language == "python":
            exec(block, names)
            assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*\)  # (.*)", block)
        else:
            commands += [shlex.split(line)[1:] for line in block.splitlines() if line.startswith("rollgammon")]
    del sys.modules["mine"]
    assert [(words[0], command(*words, *SMALLER[words[0]])[0]) for words in commands] == [(name, 0) for name in SMALLER]


def test_the_page_names_all_that_is_offered():
    reference = (DOCS / "library.md").read_text().partition("## Reference")[2]
    assert [name for name in rg.__all__ if f"`{name}" not in reference] == []


def test_the_heuristic_makes_points_and_hits():
    with rg.Engine(player=runpy.run_path(DOCS / "examples/heuristic.py")["evaluate"]) as engine:
        opening = rg.parse("4HPwATDgc/ABMA", 31)
        assert str(engine.analyze(opening, 0).best.play) == "8/5 6/5"
        assert "*" in str(engine.analyze(rg.apply(opening.with_dice(21), "13/11 6/5").with_dice(43), 0).best.play)


def test_the_net_learns_who_wins_a_race_and_keeps_its_weights(tmp_path, monkeypatch):
    (script := tmp_path / "td_net.py").write_text((DOCS / "examples/td_net.py").read_text())
    nearly_off = rg.Position.of({1: 2}, {6: 4, 5: 4, 4: 4})

    def lead():
        ahead, behind = runpy.run_path(script)["evaluate"](rg.to_boards([nearly_off, nearly_off.flipped()]))
        return ahead[:3].sum() - behind[:3].sum()

    before = lead()
    monkeypatch.setattr(sys, "argv", ["td_net.py", "150"])
    runpy.run_path(script, run_name="__main__")
    assert lead() > abs(before) + 0.2
