"""One match in progress. It passes the players' commands to the referee, and makes FIBS's automatic rolls and moves."""

import asyncio
from collections.abc import Callable
from typing import Any

from pydantic import BaseModel

from bot.clock.match_clock import MatchClock
from bot.club.announcer import ANSWER, Announcer, read_steps, refusal
from bot.club.lobby import Member, RefusedError
from bot.club.results import Counts, TimedAnswer
from bot.config.time_control import Clock
from engine.rules.match_log import Doubled, Entry, Seat
from engine.rules.referee import Phase, Referee
from engine.rules.steps import IllegalPlayError, forced_steps, greedy_steps

_JOIN_SECONDS = 60
_RESIGNATIONS = ("normal", "gammon", "backgammon")


class SavedClubMatch(BaseModel):
    names: tuple[str, str]
    """The names of player 0 and player 1, as the referee numbers the two sides of the board."""
    length: int
    score: tuple[int, int]
    referee: dict[str, Any]
    clocks: tuple[Clock, Clock] | None
    tag: str | None
    """The name of the tournament pairing that the match decides, such as `T7R2M1`, or None outside a tournament."""


class ClubTable:
    def __init__(
        self,
        members: tuple[Member, Member],
        referee: Referee,
        clocks: tuple[Clock, Clock] | None,
        tag: str | None,
        counts: Counts,
        on_change: Callable[["ClubTable"], None],
    ) -> None:
        self.members = members
        self.referee = referee
        self.tag = tag
        self.announcer = Announcer(members, referee)
        self.ended_on_time = False
        self._clock = MatchClock(referee, clocks, self._flag_falls) if clocks else None
        self._counts = counts
        self._on_change = on_change
        self._period_began = 0.0
        self._joined: set[Seat] = set()
        self._join_timer: asyncio.TimerHandle | None = None

    def open(self) -> None:
        """Starts the match, or goes on from where it was saved."""
        if self.referee.log:
            self.announcer.resumed()
        if self.referee.actor is None:
            self._start_game()
            return
        self._reset_toggles()
        self.announcer.draw_colours()
        self._start_period()
        if not self.members[self.referee.actor].connection.manners.skips_prompt_on_resume():
            self.announcer.show_board("autoboard")
            self._repeat_offer()
            self._advance(after_break=True)
        elif self.referee.phase is Phase.RESIGNING:
            self._repeat_offer()  # asking for the board would not show a waiting resignation

    def close(self) -> None:
        if self._clock:
            self._clock.pause()
        if self._join_timer:
            self._join_timer.cancel()

    def saved(self) -> SavedClubMatch:
        return SavedClubMatch(
            names=(self.members[0].name, self.members[1].name),
            length=self.referee.length,
            score=self.referee.score,
            referee=self.referee.save(),
            clocks=self._clock.saved() if self._clock else None,
            tag=self.tag,
        )

    def check_flag(self) -> None:
        """Ends the match if the player to act has run out of time.

        Call this before each command, since one that is too late may be read just before the clock's timer fires.
        """
        if self._clock and self._clock.spare_seconds < 0:
            self._flag_falls()

    def board(self, seat: Seat, _: str) -> None:
        if self._clock:
            self.announcer.show_clock(seat, self._clock, self._clock.used_seconds)
        self.members[seat].show_board(self.announcer.board(seat))

    def roll(self, seat: Seat, _: str) -> None:
        self._require_turn(seat, "It's not your turn to roll the dice.")
        if self.referee.dice:
            raise RefusedError("You did already roll the dice.")
        self._note_answer(seat)
        self._announce(self.referee.roll(seat))
        self._advance()

    def move(self, seat: Seat, text: str) -> None:
        self._require_turn(seat, "It's not your turn to move.")
        if not self.referee.dice:
            raise RefusedError("You have to roll the dice before moving.")
        board = self.announcer.board(seat)
        try:
            steps = read_steps(text, board, board.steps_to_play)
            entries = self.referee.move(seat, steps)
        except (RefusedError, IllegalPlayError) as error:
            self._counts.illegal_moves += 1
            raise (refusal(error, steps, board) if isinstance(error, IllegalPlayError) else error) from None
        self._note_answer(seat)
        self._end_turn(entries)
        self._advance()

    def double(self, seat: Seat, _: str) -> None:
        self._require_turn(seat, f"Please wait until {self.members[1 - seat].name} has moved.")
        if self.referee.dice:
            raise RefusedError("You can only double before you roll the dice.")
        if self.referee.is_crawford:
            raise RefusedError("The Crawford rule doesn't allow you to double in this game.")
        if not self.referee.may_double:
            raise RefusedError("It's not your turn to double")
        self._note_answer(seat)
        self._end_period()
        self._offer(self.referee.double(seat))

    def resign(self, seat: Seat, text: str) -> None:
        self._require_no_offer(seat)
        multiples = [index for index, word in enumerate(_RESIGNATIONS, 1) if word.startswith(text.lower())]
        if len(multiples) != 1:
            raise RefusedError("Type 'n' (normal), 'g' (gammon) or 'b' (backgammon) after resign.")
        if self._clock:
            self._clock.interrupt_for_resignation()
        self._offer(self.referee.resign(seat, multiples[0]))

    def accept(self, seat: Seat, _: str) -> None:
        self._require_offer(seat)
        self._note_answer(seat)
        self._end_turn(self.referee.accept(seat))
        self._advance()

    def reject(self, seat: Seat, _: str) -> None:
        self._require_offer(seat)
        self._note_answer(seat)
        self._end_turn(self.referee.reject(seat))
        if self.referee.actor is None:
            self._advance()
        elif self.referee.phase is Phase.ROLL and not self._is_asked(self.referee.turn):
            self._advance(after_break=True)
        else:
            self._on_change(self)  # FIBS repeats no prompt here

    def redouble(self, seat: Seat, _: str) -> None:
        if self.referee.length:
            raise RefusedError("Instant redoubles are only available for unlimited matches.")
        raise RefusedError("You are not allowed to redouble.")

    def join(self, seat: Seat) -> None:
        """Notes that a player is ready for the next game, and starts it once both are. Call it only between games."""
        self._joined.add(seat)
        if len(self._joined) == 2:
            self._start_game()
        else:
            self.members[seat].send(f"** Please wait for {self.members[1 - seat].name} to join too.")

    def _require_no_offer(self, seat: Seat) -> None:
        other, is_mine_to_answer = self.members[1 - seat].name, self.referee.actor == seat
        match self.referee.phase:
            case Phase.BETWEEN_GAMES:
                raise RefusedError("The game has finished. Please wait for the next game to begin.")
            case Phase.DOUBLED if is_mine_to_answer:
                raise RefusedError(f"{other} has doubled you. {ANSWER}")
            case Phase.DOUBLED:
                raise RefusedError(f"{other} hasn't responded to your double yet.")
            case Phase.RESIGNING if is_mine_to_answer:
                raise RefusedError(f"{other} wanted to resign. {ANSWER}")
            case Phase.RESIGNING:
                raise RefusedError(f"{other} hasn't accepted or rejected your resign yet.")

    def _require_turn(self, seat: Seat, otherwise: str) -> None:
        self._require_no_offer(seat)
        if seat != self.referee.turn:
            raise RefusedError(otherwise)

    def _require_offer(self, seat: Seat) -> None:
        if self.referee.phase not in (Phase.DOUBLED, Phase.RESIGNING) or seat != self.referee.actor:
            raise RefusedError(f"{self.members[1 - seat].name} didn't double or resign.")

    def _start_game(self) -> None:
        self.close()
        self._joined.clear()
        self._reset_toggles()
        self.announcer.draw_colours()
        self._announce(self.referee.start_game())
        self._start_period()
        self.announcer.first_move()
        self._on_change(self)

    def _reset_toggles(self) -> None:
        for member in self.members:
            member.account.toggles.add("double")
            member.account.toggles -= {"greedy", "moves"}

    def _offer(self, entries: list[Entry]) -> None:
        self._start_period()
        self._announce(entries)
        self._on_change(self)

    def _repeat_offer(self) -> None:
        if self.referee.resignation:
            self.announcer.announce(self.referee.resignation)
        elif self.referee.phase is Phase.DOUBLED:
            self.announcer.announce(Doubled(self.referee.turn, 2 * self.referee.cube))

    def _advance(self, after_break: bool = False) -> None:
        """Rolls and moves for the players until one of them has something to decide."""
        while self.referee.phase in (Phase.ROLL, Phase.MOVE):
            seat = self.referee.turn
            if not (self._move_unasked(seat) if self.referee.dice else self._roll_unasked(seat, after_break)):
                break
            after_break = False
        if self._clock and self.referee.phase is Phase.BETWEEN_GAMES:
            # The next game starts by itself after a while. No clock runs between games, so a player who is behind could
            # otherwise hold up a tournament for good.
            self._join_timer = asyncio.get_running_loop().call_later(_JOIN_SECONDS, self._start_game)
        self._on_change(self)

    def _is_asked(self, seat: Seat) -> bool:
        return self.referee.may_double and self.members[seat].has("double")

    def _roll_unasked(self, seat: Seat, after_break: bool) -> bool:
        if self._is_asked(seat):
            self.members[seat].send("It's your turn. Please roll or double")
            return False
        if self.members[seat].connection.manners.forgets_roll(after_break):
            return False
        self._announce(self.referee.roll(seat))
        return True

    def _move_unasked(self, seat: Seat) -> bool:
        member, position, dice = self.members[seat], self.referee.position(seat), self.referee.dice
        assert dice is not None
        needed = self.referee.steps_needed
        forced = forced_steps(position, dice) if member.has("automove") else None
        steps = forced or (greedy_steps(position, dice) if member.has("greedy") else None) or ()
        if steps:
            self.announcer.automatic_move(seat, steps, is_greedy=not forced)
        elif needed:
            member.send(f"Please move {needed} piece{'s' * (needed > 1)}.")
            return False
        self._end_turn(self.referee.move(seat, steps))
        return True

    def _announce(self, entries: list[Entry]) -> None:
        for entry in entries:
            self.announcer.announce(entry)

    def _end_turn(self, entries: list[Entry]) -> None:
        self._end_period()
        self._announce(entries)
        self._start_period()

    def _note_answer(self, seat: Seat) -> None:
        if self._counts.answers is not None:
            self._counts.answers.append(
                TimedAnswer(self.members[seat].name, asyncio.get_running_loop().time() - self._period_began)
            )

    def _start_period(self) -> None:
        self._period_began = asyncio.get_running_loop().time()
        if self._clock and self.referee.actor is not None:
            used_seconds = self._clock.start_period()
            for seat in (0, 1):
                self.announcer.show_clock(seat, self._clock, used_seconds)

    def _end_period(self) -> None:
        if (clock := self._clock) and clock.running is not None:
            self._counts.margins.append((self.members[clock.running].name, clock.spare_seconds, clock.used_seconds))
            clock.end_period()

    def _flag_falls(self) -> None:
        seat = self.referee.actor
        assert seat is not None
        self._end_period()
        self._counts.flag_falls += 1
        self.ended_on_time = True
        for member in self.members:
            member.send(f"clock: {self.members[seat].name} ran out of time.")
        self._announce(self.referee.forfeit(seat))
        self._on_change(self)
