import os
import subprocess
import sys
from pathlib import Path

import pytest
from threadpoolctl import threadpool_limits

import rollgammon as rg
from bot.cli.main import main

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="session")
def engine():
    with rg.Engine() as opened:
        yield opened


@pytest.fixture
def python(tmp_path):
    """Runs Python in an empty folder, which comes before the checkout on its path."""

    def run(*arguments):
        environment = {key: value for key, value in os.environ.items() if key != "PYTHONSAFEPATH"}
        environment["PYTHONPATH"] = str(ROOT)
        return subprocess.run(
            [sys.executable, *arguments], cwd=tmp_path, env=environment, capture_output=True, text=True
        )

    return run


@pytest.fixture
def command(monkeypatch, capsys):
    """Runs `rollgammon` in this process, and gives its status, its output and its errors."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["rollgammon", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return run


@pytest.fixture(autouse=True, scope="module")
def one_blas_thread():
    """On a busy machine, numpy's threads slow the players' small products tenfold."""
    with threadpool_limits(1):
        yield
