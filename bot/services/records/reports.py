"""Figures over many recorded matches. Each report is a list of rows, ready to be shown or written as JSON."""

from pathlib import Path
from typing import Any

from bot.services.records.database import reading
from bot.services.records.matches import CHOSEN, ON_SERVER, REVIEWED

Row = dict[str, Any]

_OPPONENTS = f"""
    SELECT server, opponent, count(*) FILTER (WHERE won) AS won, count(*) FILTER (WHERE NOT won) AS lost,
        count(*) FILTER (WHERE won IS NULL) AS unfinished, sum(my_score) AS points_won,
        sum(their_score) AS points_lost, max(started_at) AS last_played_at,
        round(sum(my_pr * my_decisions) / sum(my_decisions), 3) AS my_pr,
        round(sum(their_pr * their_decisions) / sum(their_decisions), 3) AS their_pr
    FROM {REVIEWED} WHERE {CHOSEN} GROUP BY server, opponent ORDER BY count(*) DESC, server, opponent LIMIT :limit"""
_RATINGS = f"""
    SELECT at, server, player, rating,
        round(rating - lag(rating) OVER (PARTITION BY server, player ORDER BY number), 2) AS change
    FROM ratings WHERE {ON_SERVER} ORDER BY number DESC LIMIT :limit"""
_CLOCK = f"""
    SELECT id, opponent, controls.time_control, count(seconds) AS decisions, total(seconds) AS seconds,
        avg(seconds) AS mean_seconds, max(seconds) AS longest_seconds, min(margin_seconds) AS least_margin_seconds,
        count(*) FILTER (WHERE margin_seconds < 0) AS late, count(fallback) AS fallbacks, sum(starved) AS starved,
        controls.at AS began_at, controls.thinking_share, kept_by_server, max(waited_seconds) AS longest_wait_seconds,
        on_time AND NOT won AND controls.number = (SELECT max(number) FROM controls WHERE match = chosen.number)
            AS lost_on_time
    FROM (SELECT * FROM matches WHERE {CHOSEN} ORDER BY number DESC LIMIT :limit) AS chosen
    JOIN controls ON controls.match = chosen.number
    LEFT JOIN decisions ON decisions.match = chosen.number
        AND controls.number = coalesce(control, (SELECT min(number) FROM controls WHERE match = chosen.number))
    GROUP BY controls.number
    HAVING decisions OR lost_on_time OR (SELECT count(*) FROM controls WHERE match = chosen.number) > 1
    ORDER BY chosen.number DESC, controls.number DESC"""
"""The query gives a row for each time control of each match. A match with one control and no decisions is left out."""
_QUERIES = {"opponents": _OPPONENTS, "rating": _RATINGS, "clock": _CLOCK}


def report(state_dir: Path, name: str, limit: int | None, opponent: str | None, server: str | None) -> list[Row]:
    """Returns the rows of a report. `opponents` has the most played first; `rating` and `clock`, the newest."""
    values = {"limit": -1 if limit is None else limit, "opponent": opponent, "server": server}
    with reading(state_dir) as database:
        return [_with_flags(dict(row)) for row in database.execute(_QUERIES[name], values)]


def _with_flags(row: Row) -> Row:
    """Turns the row's flags into booleans, since SQLite gives them as 0 and 1."""
    return row | {key: bool(row[key]) for key in ("kept_by_server", "lost_on_time") if key in row}
