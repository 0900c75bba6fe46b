import os
import subprocess
import sys
from pathlib import Path

import pytest
from threadpoolctl import threadpool_limits

import rollgammon as rg
from tests.bot.cli.conftest import rollgammon as command  # noqa: F401 (a fixture)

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


@pytest.fixture(autouse=True, scope="module")
def one_blas_thread():
    """On a busy machine, numpy's threads slow the players' small products tenfold."""
    with threadpool_limits(1):
        yield
