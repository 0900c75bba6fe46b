"""Rewrites the numbered lines of FIBS's client protocol, and the clock line, as sentences for a person on telnet."""

import re

_SENTENCES = {
    "7": "{text}",
    "8": "{text}",
    "9": "Message from {name}: {text}",
    "10": "Your message for {name} has been delivered.",
    "11": "Your message for {name} has been saved.",
    "12": "{name} tells you: {text}",
    "13": "{name} shouts: {text}",
    "15": "{name} kibitzes: {text}",
    "16": "** You tell {name}: {text}",
    "17": "You shout: {rest}",
    "19": "You kibitz: {rest}",
}
_CLOCK = re.compile(r"clock: delay=(\S+) increment=(\S+) you=(\S+) opponent=(\S+) running=(\S+) used=(\S+)")


def in_plain_words(line: str) -> str | None:
    """Returns the line as a person should see it, or None if only a program needs it, such as a change of status."""
    if clock := _CLOCK.fullmatch(line):
        delay, increment, mine, theirs, running, used = clock.groups()
        return _clock(*map(float, (delay, increment, mine, theirs, used))) if running == "you" else None
    number, _, rest = line.partition(" ")
    if not number.isdigit():
        return line
    name, _, text = rest.partition(" ")
    if number == "9":
        text = text.partition(" ")[2]  # skips the timestamp
    return _SENTENCES[number].format(name=name, text=text, rest=rest) if number in _SENTENCES else None


def _clock(delay: float, increment: float, mine: float, theirs: float, used: float) -> str:
    words = f"Your clock is running: {delay + mine - used:.0f} s are left for this turn"
    if delay > used:
        words += f", of which the first {round(delay - used, 1):g} s are free"
    if increment:
        words += f", and you gain {increment:g} s after it"
    return f"{words}. Your opponent's reserve is {theirs:.0f} s."
