"""Writes a transcript in the formats that we only read, so that the tests have files of their own."""

import gzip
import struct
import zlib

from engine.rules.stakes import Owner
from engine.rules.transcript import Action, Transcript, after, seen_by_left

XG_DAY = 45_322.5
"""Noon on 31 January 2024."""


def counts(position):
    return [
        -position.theirs[25],
        *(position.mine[at] - position.theirs[25 - at] for at in range(1, 25)),
        position.mine[25],
    ]


def xg_record(kind, *fields):
    record = bytearray(2560)
    record[8] = kind
    for offset, layout, *values in fields:
        struct.pack_into(f"<{layout}", record, offset, *values)
    return bytes(record)


def xg_file(records):
    thumbnail = b"picture"
    header = struct.pack("<4s16xI", b"RGMH", len(thumbnail)).ljust(8232, b"\0")
    return header + thumbnail + zlib.compress(b"".join(records))


def xg_header(match, variation=0):
    names = [(at, "258s", name.encode("utf-16-le")) for at, name in zip((880, 1138), match.names, strict=True)]
    rules = (100, "3?", match.rules.crawford, match.rules.jacoby, match.rules.beavers)
    return xg_record(0, (92, "2i", match.length or 99999, variation), rules, (128, "d", XG_DAY), *names)


def xg_turn(action, answer=None):
    """A cube record, and for a roll a move record too. Neither has any analysis."""
    left, sign = seen_by_left(action.situation, action.seat), 1 - 2 * action.seat
    cube = (left.stakes.cube.bit_length() - 1) * (1 if left.stakes.owner is Owner.MINE else -1)
    take = ("pass", "take", "beaver").index(answer) if answer else -1
    yield xg_record(2, (12, "3i", sign, action.kind == "double", take), (32, "i26b", cube, *counts(left.position)))
    if dice := left.dice:
        is_played = action.kind == "move"
        result = counts(after(action).position) if is_played else [0] * 26
        hops = [*(point - 1 for step in action.steps for point in step), *[-1] * 8][:8]
        yield xg_record(
            3,
            (9, "52b", *counts(left.position), *result),
            (64, "12i", sign, *hops, *dice, cube),
            (2308, "?", is_played),
        )


def xg_records(match):
    yield xg_header(match)
    for game in match.games:
        yield xg_record(1, (12, "2i?", *game.score, game.is_crawford))
        for action, following in zip(game.actions, [*game.actions[1:], None], strict=False):
            if action.seat == action.on_roll:
                yield from xg_turn(action, following.kind if action.kind == "double" and following else None)
        if game.winner is not None:
            yield xg_record(4, (24, "2i", 1 - 2 * game.winner, game.points))


def xgp_file(situation, seat):
    left = situation.stakes.flipped() if seat else situation.stakes
    game = xg_record(1, (12, "2i?", left.my_score, left.their_score, False))
    return xg_file(
        [
            xg_header(Transcript(left.length, ("a", "b"), (), (0, 0), None)),
            game,
            *xg_turn(Action("roll", seat, situation)),
        ]
    )


def smile(value):
    match value:
        case dict():
            items = (bytes([0x7F + len(key)]) + key.encode() + smile(item) for key, item in value.items())
            return b"\xfa" + b"".join(items) + b"\xfb"
        case list():
            return b"\xf8" + b"".join(map(smile, value)) + b"\xf9"
        case bool():
            return bytes([0x22 + value])
        case int():
            zigzag = 2 * value if value >= 0 else -2 * value - 1
            return bytes([0x24, zigzag >> 6, 0x80 | zigzag & 0x3F])
    return bytes([(0x3F if value.isascii() else 0x7E) + len(value.encode())]) + value.encode()


def bgf_action(action):
    sources, targets = ([*(step[end] for step in action.steps), *[-1] * 4][:4] for end in (0, 1))
    red, green = action.situation.dice or ({"double": 1, "take": 2, "pass": 3}[action.kind], 7)
    if action.situation.dice and not action.steps:
        sources[0], targets[0], red, green = red, green, 5, 7
    return {"player": 2 * action.seat - 1, "red": red, "green": green, "from": sources, "to": targets}


def bgf_file(match, **changes):
    start = [2, 0, 0, 0, 0, -5, 0, -3, 0, 0, 0, 5, -5, 0, 0, 0, 3, 0, 5, 0, 0, 0, 0, -2, 0, 0, 0, 0]
    games = [
        {
            "scoreGreen": game.score[0],
            "scoreRed": game.score[1],
            "isCrawford": game.is_crawford,
            "wonPoints": game.points,
            "initial": {"cube": 1, "cubeOwner": 0, "points": start},
            "moves": list(map(bgf_action, game.actions)),
        }
        for game in match.games
    ]
    fields = {"matchlen": match.length, "date": "2024.01.31", "games": games}
    for side, name, score in zip(("Green", "Red"), match.names, match.score, strict=True):
        fields |= {f"name{side}": name, f"final{side}": score}
    return bgf_around(b":)\n\0" + smile(fields | changes))


def bgf_around(payload):
    return b'{"format":"BGF","version":"1.0","compress":true,"useSmile":true}\n' + gzip.compress(payload, mtime=0)


def oldmoves_text(match):
    """The players change colours with each game, and the scores come in the order of the colours."""
    lines = []
    for number, game in enumerate(match.games):
        x = number % 2
        lines.append(f"Score is {game.score[x]}-{game.score[1 - x]} in a {match.length} point match.")
        lines.append(f"{match.names[x]} is X - {match.names[1 - x]} is O")
        for action in game.actions:
            is_x = action.seat == x
            names = {0: "off", 25: "bar", **{point: point if is_x else 25 - point for point in range(1, 25)}}
            play = " ".join(f"{names[source]}-{names[target]}" for source, target in action.steps) or "can't move"
            cube = {"double": "doubles", "take": "accepts", "pass": "rejects"}.get(action.kind)
            lines.append(f"{'OX'[is_x]}: " + (cube or "({} {}) {}".format(*action.situation.dice, play)))
        winner, loser = "OX"[game.winner == x], "XO"[game.winner == x]
        lines += [f"{loser}: wants to resign", f"{winner}: accepts"] * (game.ending == "resigned")
        lines += [f"{winner}: wins", ""]
    return "\n".join(lines)
