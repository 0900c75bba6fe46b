"""The shape of the code, beyond the layers that import-linter checks."""

import re
import subprocess
import sys
import tomllib
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import grimp
import pytest

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def graph():
    """Read from the source, so it has the imports inside functions and behind TYPE_CHECKING too."""
    return grimp.build_graph("rollgammon", "bot", "protocols", "engine", cache_dir=None)


def circle_in(graph):
    """A package counts as one among its neighbours, so two that import each other's modules are a circle too."""
    sorter = TopologicalSorter()
    for importer in graph.modules:
        for imported in graph.find_modules_directly_imported_by(importer):
            ours, theirs = importer.split("."), imported.split(".")
            depth = next((n for n in range(1, len(ours) + 1) if ours[:n] != theirs[:n]), len(theirs))
            sorter.add(importer, imported)
            sorter.add(".".join(ours[:depth]), ".".join(theirs[:depth]))
    try:
        sorter.prepare()
    except CycleError as error:
        return set(error.args[1])
    return None


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], cwd=ROOT, capture_output=True, text=True, check=True)


def test_no_imports_form_a_circle(graph):
    assert graph.direct_import_exists(importer="engine.rules.plays", imported="engine.rules.boards")  # in a function
    assert graph.direct_import_exists(importer="bot.thinker.dispatcher", imported="bot.cluster.pool")  # for types only
    assert circle_in(graph) is None


@pytest.mark.parametrize(
    ("imports", "circle"),
    [
        (["a.x>a.y", "a.y>a.z", "a.z>a.x"], {"a.x", "a.y", "a.z"}),
        (["a.p.x>a.q.x", "a.q.y>a.p.y"], {"a.p", "a.q"}),
        (["a.p.x>a.q.x", "a.p.y>a.q.y"], None),
    ],
)
def test_circles_of_modules_and_of_packages_are_found(imports, circle):
    graph = grimp.ImportGraph()
    for importer, imported in (pair.split(">") for pair in imports):
        graph.add_import(importer=importer, imported=imported)
    assert circle_in(graph) == circle


def test_every_room_has_its_place_in_the_layers(graph):
    contracts = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]["contracts"]
    [contract] = [one for one in contracts if one["type"] == "layers"]
    placed = {name for layer in contract["layers"] for name in layer.split(" | ")}
    assert graph.find_children("bot") - placed == {"bot.__main__"}
    assert not any("ignore_imports" in one for one in contracts)


def test_nothing_that_the_daemon_can_reach_is_in_the_laboratory(graph):
    reached = graph.find_upstream_modules("bot.cli.run") | graph.find_upstream_modules("bot.cluster.preload")
    assert {"bot.daemon.daemon", "bot.cluster.pool", "bot.web.site"} <= reached
    assert not [name for name in reached if name.startswith(("bot.lab", "engine.train"))]


def test_help_loads_only_the_commands():
    done = python("-X", "importtime", "-m", "bot", "--help")
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "check-config" in done.stdout
    assert "bot.cli.main" in loaded
    assert not [name for name in loaded if name.startswith("bot.") and not name.startswith("bot.cli")]
    assert loaded.isdisjoint({"numpy", "numba", "pydantic", "distributed"})


def test_the_released_import_paths_work():
    script = """
from bot.club.server import Club
from bot.club.settings import ClubSettings
from bot.cluster.preload import dask_setup

print(type(Club(ClubSettings(port=0))).__name__, callable(dask_setup))
"""
    assert python("-c", script).stdout == "Club True\n"


def test_the_files_that_the_manual_names_exist():
    manual = "\n".join(page.read_text() for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")))
    named = set(re.findall(r"(?<=[`\[ ])(?:bot|protocols|engine|tests)/[\w/-]+(?:\.\w+)?", manual))
    assert "bot/daemon/table/table.py" in named
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_the_links_of_the_manual_lead_somewhere():
    links = [
        (page.parent / target if target else page, anchor)
        for page in (ROOT / "README.md", *ROOT.glob("docs/*.md"))
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text())
    ]
    assert len(links) > 20
    for path, anchor in links:
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings], path
