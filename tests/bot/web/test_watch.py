import json

from bot.config.time_control import PRESETS
from bot.daemon.events import Happened, MatchInfo
from bot.daemon.table.timekeeper import Timekeeper
from bot.web.outbox import Broadcaster, BrowserOutbox
from bot.web.watch import KEPT_FINISHED, Watch
from engine.rules.position import OPENING
from engine.rules.stakes import Situation, Stakes
from protocols import events as wire


def topics_after(*events):
    broadcaster, outbox = Broadcaster(), BrowserOutbox()
    watch = Watch(broadcaster)
    for match, news in events:
        watch.note(Happened(MatchInfo(match, "club", "bot", "ann", 5), news))
    with broadcaster.reading(outbox):
        return json.loads(outbox.take())["topics"]


def test_the_opponents_move_is_drawn_on_the_far_side():
    moved = wire.Moved(False, Situation(OPENING, Stakes(5, 1, 2), (3, 1)), (3, 1), ((8, 5), (6, 5)))
    view = topics_after(("a", wire.GameStarted(2, 1, False)), ("a", moved))["match/a"]
    assert (view["board"]["far"][5], view["board"]["near"][5], view["board"]["turn"]) == (2, 0, "near")
    assert view["board"]["pips"] == {"near": 167, "far": 163}
    assert view["players"] == {"near": {"name": "bot", "score": 2}, "far": {"name": "ann", "score": 1}}
    assert view["lines"] == [{"side": "far", "dice": [3, 1], "text": "8/5 6/5"}]


def test_only_the_latest_finished_matches_are_kept_and_a_resumed_one_runs_again():
    ends = [(str(number), wire.MatchEnded(True, 5, 0)) for number in range(KEPT_FINISHED + 2)]
    resumed = [("saved", wire.MatchInterrupted("lost")), ("saved", wire.MatchStarted("ann", 5, resumed=True))]
    topics = topics_after(*resumed, *ends)
    assert {topic: view["is_over"] for topic, view in topics.items()} == {
        "match/saved": False,
        **{f"match/{number}": True for number in range(2, KEPT_FINISHED + 2)},
    }


def test_the_bots_share_of_the_clock_is_shown():
    broadcaster, outbox, match = Broadcaster(), BrowserOutbox(), MatchInfo("a", "club", "bot", "ann", 5)
    watch, keeper = Watch(broadcaster), Timekeeper(PRESETS["casual"], 5)
    keeper.read(wire.ClockSeen(60, 60))
    watch.note(Happened(match, wire.GameStarted(0, 0, False)))
    watch.note(keeper.reading(match))
    with broadcaster.reading(outbox):
        view = json.loads(outbox.take())["topics"]["match/a"]
    assert view["control"] == "1 min, sudden death, of which the bot uses up to 8%"


def test_a_gammon_is_named_whatever_the_cube():
    board = wire.BoardSeen(Situation(OPENING, Stakes(5, cube=2)), True)
    results = [
        topics_after(("a", board), ("a", wire.GameEnded(True, points)))["match/a"]["result"] for points in (2, 4, 6)
    ]
    assert results == ["bot wins 2 points", "bot wins 4 points with a gammon", "bot wins 6 points with a backgammon"]
