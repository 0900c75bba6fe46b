"""Tells both players what happens at their table in FIBS's words, and reads their moves.

In a move, the points are numbered as on the player's own board line.
"""

from collections.abc import Sequence

from bot.clock.match_clock import MatchClock
from bot.club.lobby import Member, RefusedError
from engine.rules.fibs_board import Colour, FibsBoard, WhoseTurn
from engine.rules.match_log import (
    Doubled,
    Entry,
    GameEnded,
    GameStarted,
    MatchEnded,
    Moved,
    ResignationOffered,
    ResignationRejected,
    Rolled,
    Seat,
    Took,
)
from engine.rules.notation import write_points
from engine.rules.position import BAR, OFF, Step
from engine.rules.referee import Phase, Referee
from engine.rules.steps import Fault, IllegalPlayError

ANSWER = "Type 'accept' or 'reject'."


class Announcer:
    def __init__(self, members: tuple[Member, Member], referee: Referee) -> None:
        self._members = members
        self._referee = referee
        self._colours = [Colour.O, Colour.X]

    def board(self, seat: Seat, name: str = "You") -> FibsBoard:
        referee = self._referee
        is_doubled = referee.phase is Phase.DOUBLED
        # FIBS is said to give the turn to the player who was doubled while the double waits for an answer.
        turn = referee.actor if is_doubled or referee.actor is None else referee.turn
        return FibsBoard(
            player=name,
            opponent=self._members[1 - seat].name,
            length=referee.length,
            score=(referee.score[seat], referee.score[1 - seat]),
            position=referee.position(seat),
            turn={None: WhoseTurn.NOBODY, seat: WhoseTurn.PLAYER}.get(turn, WhoseTurn.OPPONENT),
            player_dice=referee.dice if turn == seat else None,
            opponent_dice=referee.dice if turn != seat else None,
            cube=referee.cube,
            may_double=(False, False) if is_doubled else (referee.cube_owner != 1 - seat, referee.cube_owner != seat),
            was_doubled=is_doubled and turn == seat,
            colour=self._colours[seat],
            direction=-self._colours[seat],
            steps_to_play=referee.steps_needed if turn == seat else 0,
            did_crawford=referee.had_crawford,
        )

    def show_board(self, toggle: str, may_run_on: bool = False) -> None:
        """Sends the board to each player who has turned on the FIBS setting that `toggle` names."""
        for seat, member in enumerate(self._members):
            if member.has(toggle):
                member.show_board(self.board(seat), may_run_on)

    def show_clock(self, seat: Seat, clock: MatchClock, used_seconds: float) -> None:
        mine, theirs = clock.clocks[seat], clock.clocks[1 - seat]
        running = {None: "none", seat: "you"}.get(clock.running, "opponent")
        self._members[seat].send(
            f"clock: delay={mine.delay_seconds:.3f} increment={mine.increment_seconds:.3f} "
            f"you={mine.reserve_seconds:.3f} opponent={theirs.reserve_seconds:.3f} "
            f"running={running} used={used_seconds:.3f}"
        )

    def draw_colours(self) -> None:
        if self._members[0].connection.manners.swaps_colours():
            self._colours.reverse()

    def resumed(self) -> None:
        referee = self._referee
        for seat, member in enumerate(self._members):
            member.send(
                f"turn: {self._members[referee.turn].name}.",
                f"match length: {referee.length}" if referee.length else "unlimited matchlength",
                *(f"points for {self._members[each].name}: {referee.score[each]}" for each in (seat, 1 - seat)),
            )

    def first_move(self) -> None:
        self._tell(self._referee.turn, "It's your turn to move.", "{actor} makes the first move.")
        self.show_board("autoboard")

    def automatic_move(self, seat: Seat, steps: Sequence[Step], is_greedy: bool) -> None:
        board = self.board(seat)
        if is_greedy:
            line = "Bearing off: " + " ".join(f"{board.renumbered(source)} o" for source, _ in steps)
        else:
            line = f"The only possible move is {write_steps(steps, board)} ."
        self._tell(seat, line, line)

    def announce(self, entry: Entry) -> None:
        referee = self._referee
        match entry:
            case GameStarted(opening_rolls=rolls):
                for seat, member in enumerate(self._members):
                    other = self._members[1 - seat].name
                    member.send(f"Starting a new game with {other}.")
                    member.send(*(f"You rolled {roll[seat]}, {other} rolled {roll[1 - seat]}" for roll in rolls))
            case Rolled(seat, (first, second)):
                dice = f"{first} and {second}."
                self._tell(seat, f"You roll {dice}", f"{{actor}} rolls {dice}", may_run_on=True)
                self.show_board("moreboards")
            case Moved(seat, steps=()):
                self._tell(seat, "You can't move.", "{actor} can't move.")
            case Moved(seat, steps=steps):
                self._tell(seat, None, f"{{actor}} moves {write_steps(steps, self.board(seat))} . ")
                if referee.phase is Phase.ROLL:
                    self.show_board("autoboard", may_run_on=True)
            case Doubled(seat):
                self._tell(
                    seat, "You double. Please wait for {other} to accept or reject.", f"{{actor}} doubles. {ANSWER}"
                )
            case Took(seat):
                cube = f"the double. The cube shows {referee.cube}."
                self._tell(seat, f"You accept {cube}", f"{{actor}} accepts {cube}", may_run_on=True)
            case ResignationOffered(seat, multiple):
                win = f"will win {write_points(multiple * referee.cube)}."
                self._tell(
                    seat, f"You want to resign. {{other}} {win}", f"{{actor}} wants to resign. You {win} {ANSWER}"
                )
            case ResignationRejected(seat):
                self._tell(seat, "You reject. The game continues.", "{actor} rejects. The game continues.")
            case GameEnded():
                self._game_ended(entry)
            case MatchEnded(winner, score):
                result = f"the {referee.length} point match {score[winner]}-{score[1 - winner]} ."
                self._tell(winner, f"You win {result}", f"{{actor}} wins {result}")

    def _game_ended(self, ended: GameEnded) -> None:
        points, referee = write_points(ended.points), self._referee
        mine, theirs = {
            "borne off": (
                f"You win the game and get {points}. Congratulations!",
                f"{{actor}} wins the game and gets {points}. Sorry.",
            ),
            "passed": (f"{{other}} gives up. You win {points}.", f"You give up. {{actor}} wins {points}."),
            "resigned": (f"You accept and win {points}.", f"{{actor}} accepts and wins {points}."),
        }[ended.ending]
        self._tell(ended.winner, mine, theirs, may_run_on=ended.ending == "resigned")
        if referee.phase is Phase.BETWEEN_GAMES:
            for seat, member in enumerate(self._members):
                score = " ".join(f"{self._members[each].name}-{referee.score[each]}" for each in (seat, 1 - seat))
                member.send(
                    f"score in {f'{referee.length} point' if referee.length else 'unlimited'} match: {score}",
                    "Type 'join' if you want to play the next game, type 'leave' if you don't.",
                )

    def _tell(self, seat: Seat, to_actor: str | None, to_other: str, may_run_on: bool = False) -> None:
        actor, other = self._members[seat], self._members[1 - seat]
        for member, line in ((actor, to_actor), (other, to_other)):
            if line:
                member.connection.send(line.format(actor=actor.name, other=other.name), may_run_on)


_ORDINALS = ("first", "second", "third", "fourth")
_WORDS = {"bar": BAR, "b": BAR, "home": OFF, "off": OFF, "h": OFF, "o": OFF}
_NUMBERS = {str(point): point for point in range(1, BAR)}


def read_steps(text: str, board: FibsBoard, needed: int) -> list[Step]:
    """Reads a move such as `13-8 bar-22` or `13 8 b 22` as steps seen from the player's own side."""
    words = text.lower().replace("-", " ").split()
    if len(words) > 2 * needed:
        raise RefusedError(f"Please don't give more than {needed} moves.")
    points = []
    for index, word in enumerate(words):
        if word not in _WORDS and word not in _NUMBERS:
            raise RefusedError(f"{_ORDINALS[index // 2]} move: legal words are 'bar', 'home', 'off', 'b', 'h' and 'o'.")
        points.append(_WORDS[word] if word in _WORDS else board.renumbered(_NUMBERS[word]))
    if len(words) < 2 * needed:
        raise RefusedError(f"You must give {needed} moves.")
    return list(zip(points[::2], points[1::2], strict=True))


def write_steps(steps: Sequence[Step], board: FibsBoard) -> str:
    return " ".join(f"{_word(source, board)}-{_word(target, board)}" for source, target in steps)


def refusal(error: IllegalPlayError, steps: Sequence[Step], board: FibsBoard) -> RefusedError:
    """Returns FIBS's refusal of an illegal move. The steps come from `read_steps`, so their number is right."""
    assert error.index is not None
    source, target = steps[error.index]
    reason = {
        Fault.NO_CHECKER: f"You can't move from {_word(source, board)}",
        Fault.ON_BAR: "You have to remove pieces from the bar",
        Fault.BLOCKED: f"You can't move to {_word(target, board)}",
        Fault.NOT_ALL_HOME: "You can't move home",
        Fault.CANNOT_BEAR_OFF: "You can't remove this piece",
    }.get(error.fault, f"You can't move {source - target} points")
    return RefusedError(f"{reason} in your {_ORDINALS[error.index]} move.")


def _word(point: int, board: FibsBoard) -> str:
    return {BAR: "bar", OFF: "off"}.get(point) or str(board.renumbered(point))
