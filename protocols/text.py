"""Text made safe to go inside a command."""

MAX_TEXT_LENGTH = 400


def one_line(text: str) -> str:
    """Keeps only printable characters and single spaces, so that no server can read a second command out of
    the text.
    """
    printable = "".join(character if character.isprintable() else " " for character in text)
    return " ".join(printable.split())[:MAX_TEXT_LENGTH]
