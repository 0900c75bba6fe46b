"""`import rollgammon` in a user's own program."""

import pytest

import rollgammon as rg


def test_every_offered_name_exists_and_no_other():
    assert [getattr(rg, name).__name__ for name in rg.__all__] == rg.__all__ == dir(rg)
    assert sorted(name for names in rg._NAMES_BY_MODULE.values() for name in names) == rg.__all__
    assert not hasattr(rg, "Policy")


def test_importing_loads_and_starts_nothing(python):
    program = "import rollgammon, sys, threading; print(threading.active_count(), *sys.modules)"
    threads, *loaded = python("-c", program).stdout.split()
    assert (threads, {"numpy", "numba", "pydantic", "bot", "engine"} & set(loaded)) == ("1", set())


@pytest.mark.parametrize("imports", ["engine, rollgammon", "rollgammon, engine"])
def test_an_imported_engine_of_the_users_own_is_named(python, tmp_path, imports):
    (tmp_path / "engine.py").write_text("")
    last_line = python("-c", f"import {imports}; rollgammon.parse").stderr.splitlines()[-1]
    assert last_line.endswith(f"{tmp_path / 'engine.py'} cannot be imported beside it; rename it")


SCRIPT = """
import asyncio, os, psutil
import rollgammon as rg

print("started")
environment = dict(os.environ)

def pips(boards):
    return boards[:, 1] @ range(1, 26) - boards[:, 0] @ range(1, 26)

async def as_in_a_notebook():
    race = rg.Situation(rg.Position.of({6: 3, 4: 2}, {5: 5}), dice=(3, 1))
    with rg.Engine(workers=1, player=pips) as engine:
        started = psutil.Process().children(recursive=True)
        found = engine.rollout(race, 36, plays=2)
    with rg.Engine(player=pips) as engine:
        is_same = found.candidates == engine.rollout(race, 36, plays=2).candidates
    print(is_same, found.trials, "fallback" in found.to_dict(), len(started) > 1)
    print([one for one in psutil.wait_procs(started, 5)[1] if one.status() != "zombie"], psutil.Process().children())

asyncio.run(as_in_a_notebook())
print(environment == dict(os.environ))
"""


@pytest.mark.slow
def test_a_script_called_bot_uses_workers_without_a_main_guard_and_leaves_nothing_behind(python, tmp_path):
    (tmp_path / "bot.py").write_text(SCRIPT)
    (tmp_path / "engine.py").write_text("raise SystemExit('the wrong engine')")
    done = python("bot.py")
    assert (done.stdout, done.stderr) == ("started\nTrue 72 False True\n[] []\nTrue\n", "")
