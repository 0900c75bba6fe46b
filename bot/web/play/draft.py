"""Holds a person's turn while they move one checker after another, and says which moves are still legal."""

from bot.web.views import Json
from engine.errors import RulesError
from engine.rules.plays import after_steps
from engine.rules.position import BAR, OFF, Dice, Position, Step
from engine.rules.steps import dice_left, next_steps

Path = tuple[Step, ...]
"""A path is one checker's move, with a step for each die that it uses."""


class Draft:
    """A turn that a person has begun to play but has not confirmed."""

    def __init__(self, start: Position, dice: Dice) -> None:
        self._start = start
        self._dice = dice
        self._made: list[Path] = []
        self._paths = self._open_paths()

    @property
    def steps(self) -> Path:
        return tuple(step for path in self._made for step in path)

    @property
    def moves(self) -> list[Step]:
        """The start and end point of each move so far, in the form that `move` takes."""
        return [(path[0][0], path[-1][1]) for path in self._made]

    @property
    def position(self) -> Position:
        return after_steps(self._start, self.steps)

    @property
    def is_whole(self) -> bool:
        return not self._paths

    def move(self, source: int, target: int) -> None:
        if (source, target) not in self._paths:
            raise RulesError("that move is not legal")
        self._made.append(self._paths[source, target])
        self._paths = self._open_paths()

    def undo(self) -> None:
        del self._made[-1:]
        self._paths = self._open_paths()

    def clear(self) -> None:
        self._made.clear()
        self._paths = self._open_paths()

    def shown_in(self, view: Json) -> Json:
        """Updates a view of the board before this turn with the moves so far, and those that are still legal."""
        own = self.view()
        return view | own | {"board": view["board"] | own["board"]}

    def view(self) -> Json:
        left = dice_left(self._start, self._dice, self.steps)
        high, low = sorted(self._dice, reverse=True)
        faces = [high] * 4 if high == low else [high, low]
        used = [index >= len(left) for index in range(4)] if high == low else [face not in left for face in faces]
        position = self.position
        return {
            "board": {
                "near": position.mine,
                "far": position.theirs,
                "pips": dict(zip(("near", "far"), position.pips, strict=True)),
                "dice": {"side": "near", "faces": faces, "used": used},
            },
            "moves": [{"source": source, "target": target} for source, target in self._paths],
            "may_undo": bool(self._made),
        }

    def _open_paths(self) -> dict[Step, Path]:
        """Lists the legal moves by their start and end. Single dice come first, the larger before the smaller."""
        made, position = self.steps, self.position
        paths: dict[Step, Path] = {}
        longest: list[Path] = [(step,) for step in next_steps(self._start, self._dice, made)]
        while longest:
            # If two routes lead to one point, the one that hits is chosen. The other can be clicked one die at a time.
            for path in sorted(longest, key=lambda path: len(path) > 1 and not _hits_on_the_way(position, path)):
                paths.setdefault((path[0][0], path[-1][1]), path)
            longest = [
                (*path, step)
                for path in longest
                if path[-1][1] != OFF
                for step in next_steps(self._start, self._dice, (*made, *path), path[-1][1])
            ]
        return paths


def _hits_on_the_way(position: Position, path: Path) -> bool:
    return any(position.theirs[BAR - target] for _, target in path[:-1])
