"""Joins the boards and actions that were seen of a game into one line of play.

Around a lost connection or a crash, a server tells some things twice and others not at all. Whatever is seen names
the moment at which it happened, and if the line has not got there, the turns between are worked out or a gap is noted.
"""

from dataclasses import replace

from bot.services.records.missed import missed_turns
from bot.services.records.moment import Decisions, GameState
from bot.services.records.rows import US
from engine.rules.position import OPENING, Step
from engine.rules.stakes import Situation, Stakes
from engine.rules.transcript import Action, Kind


class Replay:
    """Rebuilds a game's turns from the boards and actions that were seen. Situations are seen by the player on roll."""

    def __init__(self, stakes: Stakes, decisions: Decisions) -> None:
        """`stakes` are the bot's, at the start of the game."""
        self.turns: list[Action] = []
        self.gaps: list[int] = []
        """The indexes in `turns` before which some turns are missing."""
        self.now = GameState(OPENING, stakes, our_turn=None)
        self.decisions = decisions
        self.resigned_multiple = 0
        """The multiple of the cube for which the opponent resigned, if our last action was to accept that; else 0."""
        self._boards: set[GameState] = set()
        self._has_new_boards = False
        self._after_last_move = 0, self.now

    def board(self, our_turn: bool, situation: Situation) -> None:
        state = GameState.of(situation, our_turn)
        is_blank = state.position == OPENING and not state.dice
        if state not in self._boards and not is_blank:  # servers repeat old boards
            self._boards.add(state)
            self._has_new_boards = True
            self._reach(state)

    def move(self, by_us: bool, situation: Situation, steps: tuple[Step, ...]) -> None:
        state = GameState.of(situation, by_us)
        if not self.now.is_turn_of(state) and (index := self._index_of_move(state)) is not None:
            # Either the move is told twice, or the server has gone back to an earlier save of the game.
            self._go_back(index, state)
        else:
            self._reach(state)
            self._mend_gap(state)
        self._add(state.turn("move", self.decisions, steps))
        self._after_last_move, self._has_new_boards = (len(self.turns), self.now), False

    def double(self, by_us: bool, is_inferred: bool = False) -> None:
        if self._has_just("take", not by_us):  # the server has lost the take, and shows the double again
            self.turns.pop()
            self.now = GameState.after(self.turns[-1])
        if self.now.is_doubled and self.now.our_turn == by_us:
            return  # a resumed match shows the waiting double again
        if not (self.now.is_before_roll and self.now.our_turn == by_us):
            self._reach_double(by_us)
        self._add(replace(self.now.turn("double", self.decisions), is_inferred=is_inferred))

    def answer(self, by_us: bool, took: bool) -> None:
        action: Kind = "take" if took else "pass"
        is_doublers_own = self.now.is_doubled and self.now.our_turn == by_us and not took
        if not (self._has_just(action, by_us) or is_doublers_own):
            self.double(not by_us, is_inferred=True)
            self._add(self.now.turn(action, self.decisions))

    def note_gap(self) -> None:
        if len(self.turns) not in self.gaps:
            self.gaps.append(len(self.turns))

    def _has_just(self, action: Kind, by_us: bool) -> bool:
        last = self.turns[-1] if self.turns else None
        return last is not None and (last.kind, last.seat == US) == (action, by_us) and len(self.turns) not in self.gaps

    def _add(self, turn: Action) -> None:
        self.turns.append(turn)
        self.now, self.resigned_multiple = GameState.after(turn), 0

    def _reach(self, state: GameState) -> None:
        turns = missed_turns(self.now, state, self.decisions)
        if turns is None:
            self.note_gap()
        elif turns:
            self.turns += turns
        elif self.now.is_doubled:
            return
        self.now = state

    def _reach_double(self, by_us: bool) -> None:
        """Advances to the board at which a double was offered.

        A server tells of a double without its board. But the bot either offered or answered it, and that decision has
        one.
        """
        stakes = self.now.stakes
        if self.now.is_doubled:
            stakes = GameState.after(self.now.turn("take", {})).stakes
        for question, decision in self.decisions.items():
            if question.cube == stakes.cube and (decision.choice == "double" if by_us else question.kind == "take"):
                self._reach(GameState(question.position if by_us else question.position.flipped(), stakes, by_us))
                return
        self.note_gap()
        self.now = GameState(self.now.position, stakes, by_us)

    def _index_of_move(self, state: GameState) -> int | None:
        """Returns the index in `turns` of an earlier move that was made in this state, if there is one.

        A state can truly come again only after a roll that could not be played, so such rolls are mostly passed over.
        """
        for index, turn in reversed(list(enumerate(self.turns))):
            is_last = index == len(self.turns) - 1 and turn.situation == state.situation
            if (turn.steps or is_last) and GameState.of(turn.situation, turn.seat == US).is_turn_of(state):
                return index
        return None

    def _mend_gap(self, state: GameState) -> None:
        """Fills a gap since the last move, if the turns from that move to this one can be worked out after all.

        Such a gap may be due only to a garbled board, or to a double that was put in the wrong place.
        """
        count, start = self._after_last_move
        if self.gaps and self.gaps[-1] >= count and (turns := missed_turns(start, state, self.decisions)) is not None:
            if self._has_new_boards and any(turn.are_dice_inferred for turn in turns):
                return  # guesses may not take the place of what was seen
            self._go_back(count, state)
            self.gaps = [gap for gap in self.gaps if gap < count]
            self.turns += turns

    def _go_back(self, count: int, state: GameState) -> None:
        del self.turns[count:]
        self.gaps, self.now = [gap for gap in self.gaps if gap <= count], state
