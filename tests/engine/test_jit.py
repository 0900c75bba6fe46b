"""The kernels' cache when sources change, and when disks are full.

A limit on the size of files stands in for a full disk: empty ones still fit.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from engine import jit
from engine.kernel_sources import compiled_in

ENGINE = Path(jit.__file__).parent

PROGRAM = """
import resource, shutil
from engine import jit

def fill_every_disk():
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))

def fill_the_first_disk(usage=shutil.disk_usage):
    shutil.disk_usage = lambda path: usage(path)._replace(free=5000) if "first" in path.parts else usage(path)

{before}

@jit.kernel
def doubled(number):
    return 2 * number

{meanwhile}
assert doubled(21) == 42
jit.mark_compiled()
print(jit.is_compiled(), bool(doubled.stats.cache_hits))
"""


@pytest.fixture
def start(tmp_path):
    """Gives whether the cache is whole afterwards, and whether the kernel came from it."""

    def run(before="", meanwhile=""):
        (program := tmp_path / "program.py").write_text(PROGRAM.format(before=before, meanwhile=meanwhile))
        places = {"NUMBA_CACHE_DIR": "first", "XDG_CACHE_HOME": "second", "HOME": "home", "TMPDIR": "."}
        environment = os.environ | {name: str(tmp_path / place) for name, place in places.items()}
        environment["PYTHONPATH"] = str(Path(__file__).parents[2])
        done = subprocess.run([sys.executable, "-B", program], env=environment, capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (0, "")
        return tuple(word == "True" for word in done.stdout.split())

    return run


@pytest.mark.parametrize("moment", ["before", "meanwhile"])
def test_with_no_room_anywhere_kernels_run_without_a_cache(start, moment):
    assert start(**{moment: "fill_every_disk()"}) == (False, False)


def test_a_full_place_gives_way_to_the_next_and_a_warm_cache_needs_no_room(start, tmp_path):
    assert start("fill_the_first_disk()") == (True, False)
    assert [path.relative_to(tmp_path).parts[0] for path in tmp_path.rglob("*.nbc")] == ["second"]
    assert start("fill_every_disk()") == (True, True)


def test_the_hash_covers_the_clock_the_rules_constants_and_every_file_with_a_kernel():
    search = {path.relative_to(ENGINE).as_posix() for path in compiled_in(ENGINE, ["search"])}
    assert search >= {"clock.py", "jit.py", "memory.py", "simd.py", "rules/position.py", "evaluate/net.py"}
    assert search.isdisjoint({"rules/notation.py", "search/settings.py", "search/warm.py", "train/selfplay.py"})
    decorators = ("\n@kernel\n", "\n@routine\n", "\n@inlined\n", "\n@primitive\n")
    with_kernels = {path for path in ENGINE.rglob("*.py") if any(word in path.read_text() for word in decorators)}
    assert len(with_kernels) > 20
    assert with_kernels <= compiled_in(ENGINE, jit._LAYERS)


@pytest.mark.parametrize(
    "definition",
    [
        "from engine.far import FAR as NEAR",
        "from .far import FAR\nNEAR = FAR + 1",
        "from engine import far\nNEAR: int = far.FAR",
        "import engine.far\nNEAR = engine.far.FAR",
        "def near():\n    from engine.far import FAR\n    return FAR\nNEAR = near()",
        "from engine.far import FAR\nNEAR = [0]\nfor index in range(1):\n    NEAR[index] = FAR",
    ],
)
def test_a_constant_is_followed_to_the_file_that_it_is_made_from(tmp_path, definition):
    sources = {
        "rules/compiled.py": "from engine.jit import kernel\nfrom engine.near import NEAR, PLAIN\n"
        "@kernel\ndef compiled(): return NEAR\ndef plain(): return PLAIN",
        "near.py": f"from engine.unread import PLAIN\n{definition}",
        "far.py": "FAR = 1",
        "unread.py": "PLAIN = 2",
    }
    (tmp_path / "engine/rules").mkdir(parents=True)
    for name, source in sources.items():
        (tmp_path / "engine" / name).write_text(source)
    assert {path.stem for path in compiled_in(tmp_path / "engine", ["rules"])} == {"compiled", "near", "far"}


def test_an_edit_recompiles_a_kernel_only_if_the_kernel_reads_the_file(tmp_path):
    engine = shutil.copytree(ENGINE, tmp_path / "engine", ignore=shutil.ignore_patterns("data", "__pycache__"))
    (engine / "rules/constant.py").write_text("NUMBER = 1")
    (engine / "rules/probe.py").write_text(
        "from engine.jit import kernel\nfrom engine.rules.constant import NUMBER\n@kernel\ndef number(): return NUMBER"
    )

    def number_and_cache_hits():
        program = "from engine.rules.probe import number; print(number(), len(number.stats.cache_hits))"
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-Bc", program], cwd=tmp_path, env=environment).split()

    assert number_and_cache_hits() == [b"1", b"0"]
    (engine / "rules/notation.py").write_text("# edited")
    assert number_and_cache_hits() == [b"1", b"1"]
    (engine / "rules/constant.py").write_text("NUMBER = 2")
    assert number_and_cache_hits() == [b"2", b"0"]
