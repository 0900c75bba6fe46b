"""Errors that are the input's fault. Their message is one line, fit to show to a user."""


class InputError(ValueError):
    """The base class of all errors caused by bad input. The command line prints the message and exits with status 2."""


class UnreadableError(InputError):
    """Text or a file that is not in the expected form."""


class PlayerError(InputError):
    """A user's own base player could not be loaded, or raised, hung or gave an answer that cannot be used."""


class RulesError(InputError):
    """Input that can be read, but is against the rules of backgammon."""
