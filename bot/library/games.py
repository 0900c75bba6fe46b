"""A game that a script plays, under the same referee as the built-in server's."""

from bot.library.arguments import instance, whole_number
from bot.library.matches import Match
from bot.library.plays import Play, find_play
from bot.library.positions import Situation, public
from engine.errors import RulesError
from engine.rules.referee import Phase, Referee, fair_dice


class Game:
    """One money game between players 0 and 1, which begins with the opening roll made.

    Without `cube`, the dice are rolled by themselves, so `play` is all that is needed. With it, each turn begins with
    `roll` or `double`. A roll that cannot be played passes the turn at once. A seed makes the dice repeatable.
    """

    def __init__(self, seed: int | None = None, *, cube: bool = False) -> None:
        self._has_cube = instance("cube", cube, bool)
        self._referee = Referee(0, fair_dice(None if seed is None else whole_number("seed", seed, 0, 1 << 64)))
        self._referee.start_game()

    @property
    def situation(self) -> Situation:
        """The present situation, seen by the player on roll. While a double waits, that is the doubler."""
        return public(self._referee.situation())

    @property
    def turn(self) -> int:
        """The player on roll, 0 or 1."""
        return self._referee.turn

    @property
    def is_over(self) -> bool:
        return self._referee.actor is None

    @property
    def winner(self) -> int | None:
        return int(self._referee.score[1] > 0) if self.is_over else None

    @property
    def points(self) -> int:
        """The points that the winner has won, or 0 while the game goes on."""
        return max(self._referee.score)

    def play(self, play: Play | str) -> None:
        if self._referee.phase is not Phase.MOVE:
            raise RulesError(f"cannot play now: the game waits for {self._unfinished().phase.value}")
        self._referee.move(self.turn, find_play(self.situation, play).steps)
        self._go_on()

    def roll(self) -> None:
        self._unfinished().roll(self.turn)
        self._go_on()

    def double(self) -> None:
        if not self._has_cube:
            raise RulesError("this game has no cube; start it with cube=True")
        self._unfinished().double(self.turn)

    def take(self) -> None:
        self._unfinished().accept(1 - self.turn)

    def drop(self) -> None:
        """Pass the double."""
        self._unfinished().reject(1 - self.turn)

    def to_match(self, first: str = "Player 0", second: str = "Player 1") -> Match:
        """Return the game so far as a Match, to be reviewed or saved."""
        names = instance("a name", first, str), instance("a name", second, str)
        return Match(self._referee.transcript(names, self._has_cube))

    def _unfinished(self) -> Referee:
        if self.is_over:
            raise RulesError("the game is over")
        return self._referee

    def _go_on(self) -> None:
        """Make the rolls and the empty plays in which there is nothing to choose."""
        referee = self._referee
        while True:
            if referee.phase is Phase.ROLL and not self._has_cube:
                referee.roll(self.turn)
            if referee.phase is not Phase.MOVE or referee.steps_needed:
                return
            referee.move(self.turn, ())

    def __repr__(self) -> str:
        if self.is_over:
            return f"<Game: player {self.winner} won {self.points}>"
        return f"<Game: player {self.turn} on roll in {self.situation.id}>"

    def __str__(self) -> str:
        return repr(self) if self.is_over else str(self.situation)

    def _repr_svg_(self) -> str:
        return self.situation._repr_svg_()
