"""Errors that are the input's fault. Their message is one line, fit to show to a user."""


class InputError(ValueError):
    """Any bad input; the command line prints it and exits with status 2."""


class UnreadableError(InputError):
    """Text or a file that is not in the expected form."""


class PlayerError(InputError):
    """A user's own base player could not be loaded, or raised, hung or gave an answer that cannot be used."""


class RulesError(InputError):
    """Readable, but against the rules of backgammon."""
