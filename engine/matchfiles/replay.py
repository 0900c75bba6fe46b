"""Plays a written match through, to find the position before each action.

Files have blemishes. The rule is to keep all that can be graded, to say in a note what was assumed, and never to blame
a player for the file. People do make illegal plays, so one that is written down stands and is marked. Where a play
cannot be worked out, the position is lost until the file sets one up or the next game starts.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import Final

from engine.errors import InputError, RulesError
from engine.matchfiles.written import (
    NACKGAMMON,
    Blemish,
    CubeAction,
    Entry,
    LineError,
    SetBoard,
    SetCube,
    WrittenGame,
    WrittenMatch,
    WrittenMove,
)
from engine.matchfiles.written_plays import after_hops, hops_between, plays_of, plays_that_fit, results_that_lead_on
from engine.rules.match_log import Seat
from engine.rules.notation import write_play
from engine.rules.position import BAR, OPENING, ROLLS, Play, Position
from engine.rules.stakes import Owner, Situation, Stakes
from engine.rules.steps import steps_needed
from engine.rules.transcript import Action, Game, Kind, Rules, Transcript, after, seen_by_left, usual_points

_OWNERS = {None: Owner.CENTRED, 0: Owner.MINE, 1: Owner.THEIRS}
_RULE_NAMES = {"cube": "the cube", "crawford": "the Crawford rule", "jacoby": "the Jacoby rule", "beavers": "beavers"}
_MOST_SEARCHES = 20
"""The most unknown plays of one file that are worked out from later plays. It limits the time spent on a file of
nonsense.
"""


def replay(match: WrittenMatch, chosen: Mapping[str, bool]) -> Transcript:
    """Check a written match against the rules, and return its transcript.

    `chosen` holds the fields of `Rules` that the user has set, which override what the file says.
    """
    known = {**match.rules, **chosen, **_rules_used(match)}
    games, notes = _games(match, Rules(**known))
    if not match.length and "jacoby" not in known and (is_jacoby := _is_scored_by_jacoby(games)) is not None:
        known["jacoby"] = is_jacoby
        games, notes = _games(match, Rules(**known))
    blemishes = [entry for game in match.games for entry in game.entries if isinstance(entry, Blemish)]
    if blemishes and not any(game.actions for game in games):
        raise LineError(blemishes[0].line, f"{blemishes[0].words}, and no turn can be read", match.unit)
    score = games[-1].score_after
    is_decided = max(score) >= match.length and score[0] != score[1]
    return Transcript(
        match.length,
        match.names,
        tuple(games),
        score,
        winner=int(score[1] > score[0]) if is_decided else None,
        rules=Rules(**known),
        notes=(*match.notes, *_rule_notes(match.length, known, chosen), *notes),
        played_at=match.played_at,
        lone_position=match.lone_position,
    )


def _rules_used(match: WrittenMatch) -> dict[str, bool]:
    """Return the rules that the play itself proves: a double shows that there was a cube, and a beaver
    allows beavers.
    """
    used = {}
    for game in match.games:
        doubles = [isinstance(entry, CubeAction) and entry.kind == "double" for entry in game.entries]
        if any(doubles):
            used["cube"] = True
        if (True, True) in pairwise(doubles):
            used["beavers"] = True
    return used


def _is_scored_by_jacoby(games: Sequence[Game]) -> bool | None:
    """Whether the games were scored by the Jacoby rule, or None if no gammon with a centred cube shows it."""
    for game in games:
        end = after(game.actions[-1]) if game.ending == "played" and game.actions else None
        if end and end.stakes.owner is Owner.CENTRED and end.position.flipped().loss_multiple > 1:
            return game.points == end.stakes.cube
    return None


def _rule_notes(length: int, known: Mapping[str, bool], chosen: Mapping[str, bool]) -> Iterator[str]:
    for rule in ("cube", "crawford") if length else ("cube", "jacoby", "beavers"):
        if rule in chosen and chosen[rule] == known[rule]:
            yield f"Graded {'with' if chosen[rule] else 'without'} {_RULE_NAMES[rule]}, as asked"
        elif rule in ("jacoby", "beavers") and rule not in known and known.get("cube", True):
            yield f"Graded without {_RULE_NAMES[rule]}, which the file does not mention; --{rule} changes that"
        elif rule == "jacoby" and known.get(rule):
            yield "Graded with the Jacoby rule"
        elif rule == "cube" and not known.get(rule, True):
            yield "Graded without the cube, as it was played"


def _games(match: WrittenMatch, rules: Rules) -> tuple[list[Game], list[str]]:
    games: list[Game] = []
    notes: list[str] = []
    length, may_be_crawford, searches = match.length, rules.crawford and match.length > 1, iter(range(_MOST_SEARCHES))
    for number, written in enumerate(match.games, 1):
        where = f"Game {number}, {match.unit}"
        expected = games[-1].score_after if games else (0, 0)
        score = written.score or expected
        if not _is_possible(score, length):
            cause = "no game is played at {}-{} in a match to {}".format(*score, length)
            if not games:
                raise LineError(written.line, cause, match.unit)
            if not _is_possible(expected, length):
                notes.append(f"{where} {written.line}: the match is over, so this game is left out")
                continue
            score = expected
            notes.append(f"{where} {written.line}: {cause}, so the score is taken to be {score[0]}-{score[1]}")
        is_crawford = written.is_crawford
        if is_crawford is None:  # A double shows that the rule was not in force, or that the file starts later.
            is_crawford = may_be_crawford and not any(isinstance(entry, CubeAction) for entry in written.entries)
        is_crawford = is_crawford and rules.crawford and length > 1 and score.count(length - 1) == 1
        may_be_crawford &= length - 1 not in score
        jacoby, beavers = rules.jacoby and not length, rules.beavers and not length
        stakes = Stakes(length, *score, is_crawford=is_crawford, jacoby=jacoby, beavers=beavers)
        board = _GameReplay(written, Situation(match.start_position, stakes), searches)
        try:
            games.append(board.play_through(match.games[number].score if number < len(match.games) else None))
        except InputError as error:
            raise LineError(board.line, error, match.unit) from None
        notes += [f"{where} {note}" for note in board.notes]
    return games, notes


def _is_possible(score: tuple[int, int], length: int) -> bool:
    return min(score) >= 0 and (not length or max(score) < length)


class _GameReplay:
    """Plays one written game through, and collects its actions and the notes about them."""

    def __init__(self, game: WrittenGame, start: Situation, searches: Iterator[int]) -> None:
        """Set up the game. `searches` is shared by the file's games, and runs out when no more plays may be
        worked out.
        """
        self.notes: list[str] = []
        self.line = game.line
        self._game, self._searches = game, searches
        self._actions: list[Action] = []
        self._gaps: list[int] = []
        self._now = start
        """The present situation, seen by the left player. While the position is lost, only its stakes are right."""
        self._is_lost = False
        self._on_roll: Seat | None = None
        """The player who is on roll (0 for the left, 1 for the right), or None if either may be."""
        self._last_move: WrittenMove | None = None
        self._is_doubled = self._is_beavered = False
        self._final: Action | None = None
        """The action that ended the game, once there is one."""

    def play_through(self, next_score: tuple[int, int] | None) -> Game:
        entries = self._game.entries
        last = next((entry for entry in reversed(entries) if isinstance(entry, WrittenMove | CubeAction)), None)
        for index, entry in enumerate(entries):
            self.line = entry.line
            match entry:
                case Blemish():
                    self._note(entry.words)
                    if entry.hides_a_turn and not self._final:
                        self._lose("a turn is missing")
                case WrittenMove() | CubeAction() if self._final:
                    self._note("the game is over, so what follows is left out")
                    break
                case WrittenMove():
                    self._move(entry, None if entry is last else entries[index + 1 : index + 100])
                case CubeAction():
                    self._turn_cube(entry)
                case SetBoard():
                    self._set_board(entry.position)
                case SetCube(cube=cube, owner=owner):
                    self._now = replace(self._now, stakes=replace(self._now.stakes, cube=cube, owner=_OWNERS[owner]))
        return self._result(next_score)

    def _result(self, next_score: tuple[int, int] | None) -> Game:
        written, stakes, final = self._game, self._now.stakes, self._final
        score = stakes.my_score, stakes.their_score
        game = Game(score, stakes.is_crawford, tuple(self._actions), None, 0, gaps=tuple(self._gaps))
        if final:
            ending: Final = "passed" if final.kind == "pass" else "played"
            return replace(game, winner=final.on_roll, points=written.points or usual_points(final), ending=ending)
        gains = [later - now for now, later in zip(score, next_score or score, strict=True)]
        winner = gains.index(max(gains)) if written.winner is None and min(gains) == 0 < max(gains) else written.winner
        if winner is None:
            self.line = written.line
            self._note("it has no result")
            return game
        points = written.points or max(gains[winner], 0) or stakes.cube
        return replace(game, winner=winner, points=points, ending=None if self._is_lost else "resigned")

    def _move(self, move: WrittenMove, later: Sequence[Entry] | None) -> None:
        """Make a written move. `later` holds what the file has after it in this game, or is None if it is the game's
        last action.
        """
        if self._is_copy(move, is_last=later is None):
            self._note("this roll repeats the one before, and is passed over")
            return
        if self._is_doubled:
            self._note("the double before this roll has no answer, and was evidently taken")
            self._answer("take", is_inferred=True)
        self._last_move, self._is_beavered = move, False
        self._give_turn(move.seat)
        situation = replace(seen_by_left(self._now, move.seat), dice=(max(move.dice), min(move.dice)))
        is_opening = not self._actions and situation.position in (OPENING, NACKGAMMON)
        roll = Action("roll", move.seat, situation, is_opening=is_opening)
        if move.result and (self._is_lost or not _has_only_been_hit(situation.position, move.result)):
            self._note("the checkers are set up anew here")
            self._set_board(move.result.flipped() if move.seat else move.result)
        elif not self._is_lost:
            self._add(action := self._played(roll, move, later))
            if action.kind == "roll" and (later is not None or move.hops or move.is_called_illegal):
                self._lose(_why_unknown(move))

    def _is_copy(self, move: WrittenMove, is_last: bool) -> bool:
        """Whether a move only repeats the one before. Some programs write a resigned game's last roll for
        both players.
        """
        last = self._last_move
        if not (last and move.hops and (move.dice, move.hops) == (last.dice, last.hops)) or self._is_lost:
            return False
        if move.seat == last.seat:
            return True
        position = seen_by_left(self._now, move.seat).position
        is_resigned_early = self._game.winner is not None and position.has_contact
        return is_last and (is_resigned_early or not plays_that_fit(position, move.dice, move.hops))

    def _give_turn(self, seat: Seat) -> None:
        if self._on_roll not in (None, seat) and not self._is_lost:
            skipped = seen_by_left(self._now, 1 - seat).position
            if all(steps_needed(skipped, dice) for dice in ROLLS):
                self._lose("the other player's turn is missing")
            else:
                self._note("the other player's turn is missing, and is taken to be a roll that could not be played")
        self._on_roll = seat

    def _played(self, roll: Action, move: WrittenMove, later: Sequence[Entry] | None) -> Action:
        """Return the roll with its play filled in, or unchanged if the play is not known."""
        position = roll.situation.position
        if move.result:
            legal = [play for play in plays_of(position, move.dice) if play.result == move.result]
            return _with_play(roll, legal[0]) if legal else self._illegal(roll, move, move.result)
        if move.hops:
            if fitting := plays_that_fit(position, move.dice, move.hops):
                if len(fitting) > 1:
                    words = write_play(position, fitting[0].steps)
                    self._note(f"the play does not say which blot it hits, and is read as {words}")
                return _with_play(roll, fitting[0])
            if result := after_hops(position, move.hops):
                return self._illegal(roll, move, result)
        if move.is_called_illegal:
            return replace(roll, is_illegal=True)
        return self._worked_out(roll, move, later)

    def _worked_out(self, roll: Action, move: WrittenMove, later: Sequence[Entry] | None) -> Action:
        """Try to work out a play that is not given, or that cannot have been made as written."""
        position = roll.situation.position
        plays = plays_of(position, move.dice)
        if not (plays[0].steps or move.hops):
            return _with_play(roll, plays[0])
        if later is None and not move.hops:
            return roll  # A resignation came before the play.
        results = [play.result for play in plays] + [position] * (move.hops == ())
        if len(results) > 1:
            may_search = later is not None and next(self._searches, None) is not None
            results = results_that_lead_on(results, move.seat, later or ()) if may_search else []
        fitting = [play for play in plays if play.result in results]
        if position in results and move.hops == () and not (fitting and len(plays) == 1):
            return self._illegal(roll, move, position)
        if len(plays) == 1 or len(fitting) == 1:
            play, reason = (plays[0], "is legal") if len(plays) == 1 else (fitting[0], "fits the later plays")
            self._note(f"{_why_unknown(move)}, and only {write_play(position, play.steps) or 'not moving'} {reason}")
            return replace(_with_play(roll, play), is_inferred=True)
        return roll

    def _illegal(self, roll: Action, move: WrittenMove, result: Position) -> Action:
        position = roll.situation.position
        is_as_written = after_hops(position, move.hops or ()) == result
        steps = tuple(sorted(move.hops or (), reverse=True)) if is_as_written else hops_between(position, result)
        self._note("{} is not a legal play of {}-{}".format(write_play(position, steps) or "not moving", *move.dice))
        action = replace(roll, kind="move", steps=steps, is_illegal=True)
        with suppress(RulesError):
            if after(action).position == result:
                return action
        return replace(action, illegal_result=result)

    def _turn_cube(self, action: CubeAction) -> None:
        seat, kind = action.seat, action.kind
        self._last_move = None
        if self._is_beavered:
            self._after_beaver(action)
        elif self._is_doubled and seat != self._on_roll:
            self._answer("beaver" if kind == "double" else kind)
        elif self._is_doubled:
            self._note("the doubler acts again before the answer, which is passed over")
        elif kind == "double":
            self._double(seat)
        elif kind == "take" and self._on_roll == 1 - seat and self._seen_on_roll().stakes.may_double:
            self._note("the double before this take is missing, and is filled in")
            self._double(1 - seat, is_inferred=True)
            self._answer("take")
        else:
            self._note(f"there is no double to {kind}, so this is passed over")

    def _double(self, seat: Seat, is_inferred: bool = False) -> None:
        self._give_turn(seat)
        situation = self._seen_on_roll()
        if is_illegal := not situation.stakes.may_double:
            self._note("the rules do not allow this double")
        self._add(Action("double", seat, situation, is_illegal=is_illegal, is_inferred=is_inferred))

    def _answer(self, kind: Kind, is_inferred: bool = False) -> None:
        self._add(Action(kind, 1 - (self._on_roll or 0), self._seen_on_roll(), is_inferred=is_inferred))

    def _after_beaver(self, action: CubeAction) -> None:
        """Handle a raccoon or its answer, neither of which is graded. A raccoon turns the cube again and keeps its
        owner.
        """
        stakes = self._now.stakes
        if action.kind == "double":
            self._now = replace(self._now, stakes=replace(stakes, cube=2 * stakes.cube))
        elif action.kind == "pass":
            self._final = Action("pass", action.seat, Situation(OPENING, replace(stakes, cube=stakes.cube // 2)))

    def _add(self, action: Action) -> None:
        if not self._is_lost:
            self._actions.append(action)
        self._now = seen_by_left(after(action), action.on_roll)
        self._is_doubled, self._is_beavered = action.kind == "double", action.kind == "beaver"
        if action.situation.dice:
            self._on_roll = 1 - action.seat
        if usual_points(action):
            self._final = action

    def _set_board(self, position: Position) -> None:
        if not self._final and (self._is_lost or position != self._now.position):
            if self._actions:
                self._note_gap()
            self._now, self._on_roll, self._is_lost = replace(self._now, position=position), None, position.is_over

    def _seen_on_roll(self) -> Situation:
        return seen_by_left(self._now, self._on_roll or 0)

    def _lose(self, cause: str) -> None:
        """Note that the position is unknown from here on, so that actions are left out until a board is set up."""
        if not self._is_lost:
            self._note(f"{cause}, so the turns that follow from it are left out")
            self._note_gap()
            self._is_lost = True

    def _note_gap(self) -> None:
        if len(self._actions) not in self._gaps:
            self._gaps.append(len(self._actions))

    def _note(self, words: str) -> None:
        self.notes.append(f"{self.line}: {words}")


def _with_play(roll: Action, play: Play) -> Action:
    return replace(roll, kind="move", steps=play.steps)


def _why_unknown(move: WrittenMove) -> str:
    return "the checkers cannot be moved as written" if move.hops else "the play is not given"


def _has_only_been_hit(before: Position, result: Position) -> bool:
    """Whether the opponent's checkers changed only by blots being hit, as after any one play, even an illegal one."""
    points = zip(before.theirs[:BAR], result.theirs[:BAR], strict=True)
    return all(then == now or (then, now) == (1, 0) for then, now in points)
