"""The kernels' cache when sources change, files are damaged, disks are full, and two kinds of CPU share it.

A limit on the size of files stands in for a full disk: empty ones still fit.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from engine import jit
from engine.evaluate import tables
from engine.kernel_sources import compiled_in
from engine.search.warm import warm_up

ENGINE = Path(jit.__file__).parent

PROGRAM = """
import resource, shutil
from engine import jit

def fill_every_disk():
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))

def fill_the_first_disk(free=5000, usage=shutil.disk_usage):
    shutil.disk_usage = lambda path: usage(path)._replace(free=free) if "first" in path.parts else usage(path)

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

    def run(before="", meanwhile="", warning=""):
        (program := tmp_path / "program.py").write_text(PROGRAM.format(before=before, meanwhile=meanwhile))
        places = {"NUMBA_CACHE_DIR": "first", "XDG_CACHE_HOME": "second", "HOME": "home", "TMPDIR": "."}
        environment = os.environ | {name: str(tmp_path / place) for name, place in places.items()}
        environment["PYTHONPATH"] = str(ENGINE.parent)
        done = subprocess.run([sys.executable, "-B", program], env=environment, capture_output=True, text=True)
        assert (done.returncode, done.stderr.count("\n")) == (0, bool(warning)), done.stderr
        assert warning in done.stderr
        return tuple(word == "True" for word in done.stdout.split())

    return run


@pytest.mark.parametrize("moment", ["before", "meanwhile"])
def test_with_no_room_anywhere_kernels_run_without_a_cache(start, moment):
    assert start(**{moment: "fill_every_disk()"}, warning="Set NUMBA_CACHE_DIR") == (False, False)


def test_a_full_place_gives_way_to_the_next_and_a_warm_cache_needs_no_room(start, tmp_path):
    assert start("fill_the_first_disk()") == (True, False)
    assert [path.relative_to(tmp_path).parts[0] for path in tmp_path.rglob("*.nbc")] == ["second"]
    assert start("fill_every_disk()") == (True, True)


def test_a_place_needs_room_for_all_that_is_cached(start, tmp_path):
    warm_up()
    folders = map(jit.cache_folder, ("rules", "evaluate", "search"))
    tables_and_code = [path for folder in folders for path in folder.rglob("*") if path.suffix in (".npy", ".nbc")]
    size = sum({path.name: path.stat().st_size for path in tables_and_code}.values())
    assert size > 60e6
    start(f"fill_the_first_disk(free={size})")
    assert not list((tmp_path / "first").rglob("*.nbc"))


def emptied(data):
    return b""


def cut_short(data):
    return data[: len(data) // 2]


def partly_zero(data):
    return data[: len(data) // 3].ljust(len(data) // 2, b"\0") + data[len(data) // 2 :]


@pytest.mark.parametrize(("suffix", "damage"), [("nbi", emptied), ("nbc", cut_short), ("nbc", partly_zero)])
def test_a_damaged_file_is_made_again(start, tmp_path, suffix, damage):
    start()
    [path] = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert start(warning="damaged") == (True, False)
    assert start() == (True, True)


@pytest.mark.parametrize("damage", [emptied, cut_short, partly_zero, lambda data: data.replace(b"}", b"(", 1)])
def test_a_damaged_table_is_made_again(tmp_path, monkeypatch, damage):
    monkeypatch.setattr(tables, "cache_folder", lambda layer: tmp_path)
    fillings = []

    def table():
        return np.array(tables.cached_table("ones", (5000,), lambda empty: fillings.append(empty.fill(1))))

    table()
    [path] = tmp_path.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert (table().sum(), table().sum(), len(fillings)) == (5000, 5000, 2)


def test_an_index_that_points_to_other_code_is_not_believed(start, tmp_path):
    """Two processes that compile at once can leave it so."""
    both = "assert doubled(0.25) == 0.5"
    start(meanwhile=both)
    one, other = tmp_path.rglob("*.nbc")
    contents = other.read_bytes(), one.read_bytes()
    for path, content in zip((one, other), contents, strict=True):
        path.write_bytes(content)
    assert start(meanwhile=both) == (True, False)


def test_each_kind_of_cpu_has_its_own_folder_and_knows_that_it_must_compile(start, tmp_path):
    start()
    other_cpu = "from llvmlite import binding; binding.get_host_cpu_name = lambda: 'generic'"
    assert start(f"{other_cpu}; assert not jit.is_compiled()") == (True, False)
    assert len({path.parent for path in tmp_path.rglob("*.nbi")}) == 2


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
