"""The daemon of `bench load --simulated`, whose workers only sleep. Its one argument is a config."""

import sys
from pathlib import Path

from bot.cli.run import run_daemon
from bot.lab.bench.sleeping import sleep_work

if __name__ == "__main__":
    run_daemon(Path(sys.argv[1]), sleep_work)
