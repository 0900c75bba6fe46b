"""A recorded match as a `.mat` file. The bot is the left column."""

from collections.abc import Iterator

from bot.store.rows import Game, MatchRecord
from engine.rules import match_log as log
from engine.rules.matfile import write_mat

_ANY_ROLL = (2, 1)
"""Written only for a game that ended with no move on record."""


def mat_text(record: MatchRecord) -> str:
    match = record.match
    entries = [entry for game in record.games for entry in _entries(game)]
    if match.on_time:
        entries.append(log.MatchEnded(_seat(bool(match.won)), (match.my_score, match.their_score), by_forfeit=True))
    notes = "".join(f"; {note}\n" for number, game in enumerate(record.games, 1) for note in _notes(number, game))
    return notes + write_mat(entries, match.length, (match.player, match.opponent))


def _notes(number: int, game: Game) -> Iterator[str]:
    if game.gap is not None:
        yield f"Turns of game {number} were not recorded, so its later moves are left out"
    if game.won is not None and not any(turn.action == "move" for turn in game.turns[: game.gap]):
        yield f"Game {number} has no move on record; its opening roll is a stand-in"
    if any(turn.is_inferred for turn in game.turns[: game.gap]):
        yield f"A turn of game {number} was worked out from the positions around it"


def _entries(game: Game) -> Iterator[log.Entry]:
    """The format cannot jump to a position, so after a gap there are only the cube's turns and the result."""
    yield log.GameStarted((game.my_score, game.their_score), game.is_crawford, (_ANY_ROLL,))
    for index, turn in enumerate(game.turns):
        if turn.situation.dice and (game.gap is None or index < game.gap):
            yield log.Moved(_seat(turn.by_us), turn.situation.dice, turn.steps)
        elif turn.action == "double":
            yield log.Doubled(_seat(turn.by_us), 2 * turn.situation.stakes.cube)
        elif turn.action == "take":
            yield log.Took(_seat(turn.by_us))
    if game.won is not None:
        is_passed = bool(game.turns) and game.turns[-1].action == "pass"
        ending: log.Ending = "passed" if is_passed else "borne off" if game.ending == "played" else "resigned"
        yield log.GameEnded(_seat(game.won), game.points, ending)


def _seat(is_us: bool) -> log.Seat:
    return 0 if is_us else 1
