"""A board as a picture. The player on roll has the light checkers, and bears off at the bottom right.

The board is first laid out as plain shapes, which are then written as SVG or painted as PNG.
"""

import io
from collections.abc import Iterator
from html import escape
from typing import NamedTuple

from engine.errors import InputError
from engine.rules.diagram import contest_in_words
from engine.rules.position import BAR, OFF, Side
from engine.rules.stakes import Owner, Situation

WIDTH, HEIGHT = 640, 540
_STEP = 40
"""The width of a point, and of the bar."""
_LEFT, _TOP, _BOTTOM = 60, 60, 480
_MIDDLE = (_TOP + _BOTTOM) // 2
_BAR_X = _LEFT + 6 * _STEP + _STEP // 2
_RADIUS, _MOST_STACKED = 18, 5
_FRAME, _FELT, _INK, _PAPER = "#5b4030", "#e9dcc0", "#222222", "#ffffff"
_POINTS = ("#b9553f", "#6f8f7a")
_LIGHT, _DARK = "#fbf8f0", "#30343b"
_PNG_SCALE, _OVERSAMPLING = 2, 2
_SVG_STYLE = 'font-family="sans-serif" text-anchor="middle"'


class _Polygon(NamedTuple):
    corners: tuple[tuple[int, int], ...]
    colour: str


class _Disc(NamedTuple):
    x: int
    y: int
    colour: str


class _Text(NamedTuple):
    """A piece of text, centred on its place."""

    x: int
    y: int
    words: str
    colour: str = _INK
    size: int = 16


_Shape = _Polygon | _Disc | _Text


def svg_of(situation: Situation) -> str:
    shapes = "".join(map(_svg, (*_empty_board(), *_pieces(situation))))
    size = f'width="{WIDTH}" height="{HEIGHT}" viewBox="0 0 {WIDTH} {HEIGHT}"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size} {_SVG_STYLE}>{shapes}</svg>\n'


def shared_board() -> str:
    """Return the hidden SVG of an empty board. A page includes it once, and each `inline_svg` refers to it."""
    shapes = "".join(map(_svg, _empty_board()))
    return f'<svg width="0" height="0" aria-hidden="true"><defs><g id="board">{shapes}</g></defs></svg>'


def inline_svg(situation: Situation, names: tuple[str, str]) -> str:
    """Return the SVG of a position for a page that includes `shared_board`. The player on roll is named first."""
    shapes = "".join(map(_svg, _pieces(situation, names)))
    return f'<svg viewBox="0 0 {WIDTH} {HEIGHT}" {_SVG_STYLE}><use href="#board"/>{shapes}</svg>'


def png_of(situation: Situation) -> bytes:
    try:
        from PIL import Image, ImageDraw, ImageFont
    except ImportError:
        raise InputError("a PNG needs the package Pillow: run `pip install pillow`, or export as .svg") from None
    scale = _PNG_SCALE * _OVERSAMPLING
    image = Image.new("RGB", (WIDTH * scale, HEIGHT * scale))
    draw = ImageDraw.Draw(image)
    for shape in (*_empty_board(), *_pieces(situation)):
        match shape:
            case _Polygon(corners, colour):
                draw.polygon([(x * scale, y * scale) for x, y in corners], colour)
            case _Disc(x, y, colour):
                box = [(x - _RADIUS) * scale, (y - _RADIUS) * scale, (x + _RADIUS) * scale, (y + _RADIUS) * scale]
                draw.ellipse(box, colour, "gray", scale)
            case _Text(x, y, words, colour, size):
                draw.text((x * scale, y * scale), words, colour, ImageFont.load_default(size * scale), "mm")
    image.reduce(_OVERSAMPLING).save(file := io.BytesIO(), "PNG")
    return file.getvalue()


def _svg(shape: _Shape) -> str:
    match shape:
        case _Polygon(corners, colour):
            return f'<polygon points="{" ".join(f"{x},{y}" for x, y in corners)}" fill="{colour}"/>'
        case _Disc(x, y, colour):
            return f'<circle cx="{x}" cy="{y}" r="{_RADIUS}" fill="{colour}" stroke="gray"/>'
        case _Text(x, y, words, colour, size):
            return f'<text x="{x}" y="{y + size // 3}" font-size="{size}" fill="{colour}">{escape(words)}</text>'


def _empty_board() -> Iterator[_Shape]:
    yield _box(0, 0, WIDTH, HEIGHT, _PAPER)
    yield _box(0, _TOP - 24, WIDTH, _BOTTOM + 24, _FRAME)
    for left in (_LEFT, _LEFT + 7 * _STEP):
        yield _box(left, _TOP, left + 6 * _STEP, _BOTTOM, _FELT)
    for point in range(1, BAR):
        x, edge, inwards = _place(point)
        corners = (x - _STEP // 2, edge), (x + _STEP // 2, edge), (x, edge + inwards * 170)
        yield _Polygon(corners, _POINTS[point % 2])
        yield _Text(x, edge - inwards * 12, str(point), _FELT, 13)


def _pieces(situation: Situation, names: tuple[str, str] = ("Light, on roll", "Dark")) -> Iterator[_Shape]:
    position, stakes = situation.position, situation.stakes
    yield from _checkers(position.mine, is_mine=True)
    yield from _checkers(position.theirs, is_mine=False)
    for name, score, pips, y in zip(
        names, (stakes.my_score, stakes.their_score), position.pips, (HEIGHT - 18, 18), strict=True
    ):
        yield _Text(WIDTH // 2, y, f"{name[:30]}: score {score}, {pips} pips")
    yield _Text(_LEFT + 3 * _STEP, _MIDDLE, contest_in_words(stakes), size=15)
    if not stakes.is_crawford and stakes.length != 1:
        y = {Owner.CENTRED: _MIDDLE, Owner.MINE: _BOTTOM - 20, Owner.THEIRS: _TOP + 20}[stakes.owner]
        yield from _tile(_LEFT // 2, y, stakes.cube)
    for index, die in enumerate(situation.dice or ()):
        yield from _tile(_BAR_X + 116 + 48 * index, _MIDDLE, die)


def _checkers(side: Side, is_mine: bool) -> Iterator[_Shape]:
    colour, ink = (_LIGHT, _DARK) if is_mine else (_DARK, _LIGHT)
    for point, count in enumerate(side):
        if point == OFF:
            x, edge, inwards = WIDTH - 30, *((_BOTTOM, -1) if is_mine else (_TOP, 1))
        elif point == BAR:
            x, edge, inwards = _BAR_X, _MIDDLE, -1 if is_mine else 1
        else:
            x, edge, inwards = _place(point if is_mine else BAR - point)
        shown = min(count, 1 if point == OFF else _MOST_STACKED)
        heights = [edge + inwards * _RADIUS * (2 * level + 1) for level in range(shown)]
        yield from (_Disc(x, y, colour) for y in heights)
        if count > shown:
            yield _Text(x, heights[-1], str(count), ink)


def _place(point: int) -> tuple[int, int, int]:
    """Return the x and y of the middle of a point's base, and the direction of y in which it points."""
    column = 12 - point if point <= 12 else point - 13
    x = _LEFT + _STEP * (column + (column >= 6)) + _STEP // 2
    return (x, _BOTTOM, -1) if point <= 12 else (x, _TOP, 1)


def _tile(x: int, y: int, number: int) -> Iterator[_Shape]:
    yield _box(x - 19, y - 19, x + 19, y + 19, _INK)
    yield _box(x - 18, y - 18, x + 18, y + 18, _PAPER)
    yield _Text(x, y, str(number), size=22 if number < 100 else 12)


def _box(left: int, top: int, right: int, bottom: int, colour: str) -> _Polygon:
    return _Polygon(((left, top), (right, top), (right, bottom), (left, bottom)), colour)
