"""The bot's answers as FIBS commands, and the lines that show that a command at the table has arrived."""

from engine.rules.position import OFF, Step
from engine.rules.stakes import Situation
from protocols.actions import Action, AnswerResignation, Double, Move, Pass, Resign, Roll, Take
from protocols.events import MoveWanted, ResignationOffered, RollWanted, TakeWanted
from protocols.fibs.duties import Duty
from protocols.fibs.match import MatchTracker
from protocols.fibs.messages import Kind, Message
from protocols.turns import starts_from

GAME_OVER = {Kind.WON_BY_PLAY, Kind.WON_BY_PASS, Kind.WON_BY_RESIGNATION}
REPLIES = {
    "board": {Kind.BOARD},
    "roll": {Kind.ROLL},
    "double": {Kind.WE_DOUBLE, Kind.CRAWFORD_FORBIDS},
    "move": {Kind.BOARD, *GAME_OVER},
    "accept": {Kind.TAKE, *GAME_OVER},
    "reject": {Kind.RESIGNATION_REJECTED, *GAME_OVER},
    "resign": {Kind.WE_RESIGN},
    "join": {Kind.JOIN_NOTED, Kind.GAME_STARTS},
    "leave": {Kind.INTERRUPTED},
    "kibitz": {Kind.ECHO},
}
_RESIGNATIONS = {1: "resign n", 2: "resign g", 3: "resign b"}


def command_for(action: Action, asked: Duty | None, match: MatchTracker) -> str | None:
    """Returns the command for the action, or None if it does not answer what the bot was asked.

    A play is also noted in the game as sent.
    """
    game = match.game
    if game is None or match.is_leaving:
        return None
    match action, asked:
        case Roll(), RollWanted():
            return "roll"
        case Double(), RollWanted():
            return "double"
        case (Take(), TakeWanted()) | (AnswerResignation(accept=True), ResignationOffered()):
            return "accept"
        case (Pass(), TakeWanted()) | (AnswerResignation(accept=False), ResignationOffered()):
            return "reject"
        case Move(play), MoveWanted(situation) if starts_from(situation.position, play):
            game.our_play = play
            return game.move_command(_as_counted(situation, play.steps, match.prompt))
        case Resign(multiple), None | RollWanted() | MoveWanted():
            return _RESIGNATIONS.get(multiple)
    return None


def _as_counted(situation: Situation, steps: tuple[Step, ...], prompt: Message | None) -> tuple[Step, ...]:
    """Merges a last checker's two steps off the board into one, if the server has asked for only one step."""
    wants_one = prompt is not None and prompt["count"] == "1"
    if wants_one and len(steps) == 2 and steps[0][1] == steps[1][0] <= steps[0][0] <= max(situation.dice or [0]):
        return ((steps[0][0], OFF),)
    return steps
