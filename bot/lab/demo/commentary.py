"""Shows the demo match in the terminal: a line for each decision, and the board."""

from dataclasses import replace

from rich.console import Console
from rich.live import Live
from rich.rule import Rule
from rich.text import Text

from bot.daemon import events
from bot.daemon.events import answer_in_words
from bot.lab.demo.drawing import FRAME, OURS, THEIRS, draw_board, draw_contest
from engine.rules.notation import write_play, write_points
from engine.rules.position import OPENING, Dice
from engine.rules.stakes import Situation, Stakes
from engine.search.verdicts import PlayVerdict
from protocols import events as wire
from protocols.actions import Roll

TURNS_BETWEEN_BOARDS = 12
"""How often the board is printed when it cannot be redrawn in place."""
_COLUMNS = "{:27} {:>7} {:>7} {:>9} {:>15}"


class Commentary:
    """Prints the match's events.

    On a terminal the board is redrawn at the bottom; in a pipe it is printed now and then.
    """

    def __init__(self, console: Console, names: tuple[str, str]) -> None:
        self.decisions: list[events.Decided] = []
        self.result: wire.MatchEnded | None = None
        self.live = Live(console=console, transient=True, refresh_per_second=8)
        self._console = console
        self._names = names
        self._games = 0
        self._turns = 0
        self._board = Situation(OPENING)
        self._contest: list[Text] = []

    def show(self, batch: list[events.Event]) -> None:
        for event in batch:
            match event:
                case events.Thinking():
                    self._note_contest(event)
                case events.Decided():
                    self.decisions.append(event)
                    self._note_contest(event)
                    self._show_decision(event)
                case events.Happened():
                    self._show_news(event.what, event.match.length)
        if self._console.is_interactive and self._games:
            self.live.update(Text.assemble("\n", draw_board(self._board, self._names, self._contest)))

    def _note_contest(self, event: events.Thinking | events.Decided) -> None:
        if isinstance(event.verdict, PlayVerdict):
            self._board, self._contest = event.situation, draw_contest(event.situation.position, event.verdict)

    def _show_decision(self, event: events.Decided) -> None:
        verdict, pruned = event.verdict, ""
        if isinstance(verdict, PlayVerdict):
            count = sum(candidate.pruned is not None for candidate in verdict.candidates)
            pruned = f"{count} of {len(verdict.candidates)}" if verdict.legal_plays > 1 else "forced"
            self._turns += 1
            if not self._console.is_interactive and self._turns % TURNS_BETWEEN_BOARDS == 0:
                self._print_board(self._contest)
        row = _COLUMNS.format(
            answer_in_words(event.answer, event.situation),
            "" if event.equity is None else f"{event.equity:+.3f}",
            f"{verdict.trials:,}" if verdict else "",
            pruned,
            f"{event.seconds:.2f} of {event.limit_seconds:.2f} s",
        )
        style = "dim" if isinstance(event.answer, Roll) else "" if event.question == "move" else "bold yellow"
        self._line(OURS, event.situation.dice, row, style)
        if event.fallback:
            self._console.print(Text(f"        {event.fallback}", "yellow"))

    def _show_news(self, news: events.News, length: int) -> None:
        match news:
            case wire.GameStarted():
                self._begin_game(Stakes(length, news.my_score, news.their_score, is_crawford=news.is_crawford))
            case wire.BoardSeen():
                self._board = news.situation if news.our_turn else replace(news.situation, dice=None)
            case wire.Moved() if not (news.by_us and news.steps):
                play = write_play(news.before.position, news.steps) or "cannot move"
                self._line(OURS if news.by_us else THEIRS, news.dice, play, "dim")
            case wire.Doubled(by_us=False):
                self._line(THEIRS, None, "double", "bold yellow")
            case wire.DoubleAnswered(by_us=False):
                self._line(THEIRS, None, "take" if news.took else "pass", "bold yellow")
            case wire.GameEnded():
                winner, loser = self._names if news.we_won else reversed(self._names)
                how = f"{loser} {news.how}. " * (news.how != "played")
                self._console.print(Text(f"\n {how}{winner} wins {write_points(news.points)}.", "bold"))
            case wire.MatchEnded():
                self.result = news

    def _begin_game(self, stakes: Stakes) -> None:
        self._games, self._turns, self._board, self._contest = self._games + 1, 0, Situation(OPENING, stakes), []
        score = f"{self._names[0]} {stakes.my_score}, {self._names[1]} {stakes.their_score}"
        title = f"Game {self._games} · {score} · match to {stakes.length}" + " · Crawford" * stakes.is_crawford
        self._console.print()
        self._console.print(Rule(Text(title, "bold"), style=FRAME), width=min(self._console.width, 77))
        if self._console.is_interactive:
            self._print_heading()
        else:
            self._print_board([])

    def _print_board(self, contest: list[Text]) -> None:
        self._console.print(Text.assemble("\n", draw_board(self._board, self._names, contest), "\n"), soft_wrap=True)
        self._print_heading()

    def _print_heading(self) -> None:
        heading = _COLUMNS.format("play", "equity", "trials", "pruned", "time used")
        self._console.print(Text(f"   roll {heading}", FRAME), soft_wrap=True)

    def _line(self, checker: Text, dice: Dice | None, text: str, style: str) -> None:
        roll = f"{max(dice)}-{min(dice)}" if dice else ""
        self._console.print(Text.assemble(" ", checker, (f" {roll:4} {text}", style)), soft_wrap=True)
