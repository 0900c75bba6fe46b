"""`python -m bot` is `rollgammon`."""

from bot.cli.main import main

if __name__ == "__main__":
    main()
