"""The Makefile's choice of Python, with scripts standing in for the interpreters, and the floors that CI installs."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

PROJECT = Path(__file__).parents[2]
# It runs `-c` as that version would, and `-m venv` makes a .venv of itself, with a pip that notes who ran it.
PYTHON = """#!/bin/sh
[ "$1" = -c ] && exec {real} -c "import sys; sys.version_info = (3, {minor}, 0); $2"
case "$*" in *--clear*) rm -rf .venv;; esac
mkdir -p .venv/bin && touch .venv/pyvenv.cfg && cp "$0" .venv/bin/python
printf '#!/bin/sh\\necho 3.{minor} >> installs\\n' > .venv/bin/pip && chmod +x .venv/bin/pip
"""


@pytest.fixture
def make(tmp_path):
    for name in ("Makefile", "pyproject.toml"):
        (tmp_path / name).write_bytes((PROJECT / name).read_bytes())
    for minor in (9, 11):
        (script := tmp_path / f"python3.{minor}").write_text(PYTHON.format(real=sys.executable, minor=minor))
        script.chmod(0o755)

    def run(python, goal):
        options = {"cwd": tmp_path, "env": {"PATH": os.environ["PATH"]}, "capture_output": True, "text": True}
        return subprocess.run(["make", goal, f"PYTHON=./{python}"], **options)

    return run


def test_too_old_a_python_gets_one_line_and_makes_nothing(make, tmp_path):
    done = make("python3.9", "demo")
    [line] = (done.stdout + done.stderr).splitlines()
    assert (done.returncode, "needs Python 3.11 or later" in line, (tmp_path / ".venv").exists()) == (2, True, False)


def test_a_stale_venv_is_replaced_and_a_good_one_is_kept(make, tmp_path):
    subprocess.run(["./python3.9", "-m", "venv", ".venv"], cwd=tmp_path, check=True)
    assert [make(python, "install").returncode for python in ("python3.11", "python3.11", "python3.9")] == [0, 0, 0]
    assert (tmp_path / "installs").read_text() == "3.11\n"


def test_ci_pins_each_dependency_at_its_floor_which_is_past_the_versions_known_to_fail():
    printed = subprocess.run([sys.executable, PROJECT / ".ci/floors.py"], capture_output=True, text=True, check=True)
    pinned = {each.name: each.specifier for each in map(Requirement, printed.stdout.splitlines())}
    declared = tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]["dependencies"]
    allowed = {each.name: each.specifier for each in map(Requirement, declared)}
    for name, specifiers in allowed.items():
        [floor] = [each.version for each in specifiers if each.operator == ">="]
        assert f"=={floor}" in map(str, pinned[name])
    assert ("0.15.3" in allowed["typer"], "2025.10.0" in allowed["distributed"]) == (False, False)


def test_the_packages_whose_private_parts_we_use_have_an_upper_bound():
    declared = tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]["dependencies"]
    bounded = {each.name for each in map(Requirement, declared) if "9999" not in each.specifier}
    assert bounded >= {"dask", "distributed", "numba"}
