"""Lets `python -m bot` do the same as the `rollgammon` command."""

from bot.cli.main import main

if __name__ == "__main__":
    main()
