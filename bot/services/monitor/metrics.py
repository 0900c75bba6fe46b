"""The daemon's figures, for Prometheus. Labels hold only names from the config, so their number is bounded."""

import asyncio
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import get_args

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from bot.clock.loop_lag import loop_lag
from bot.daemon import events
from bot.daemon.daemon import Daemon
from engine.search.verdicts import Searched
from protocols import events as wire

SECONDS_BUCKETS = (0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100)


def gauge(name: str, words: str, value: float) -> Metric:
    return GaugeMetricFamily(f"rollgammon_{name}", words, value)


def counter(name: str, words: str, value: float) -> Metric:
    return CounterMetricFamily(f"rollgammon_{name}", words, value)


@dataclass(frozen=True, slots=True)
class _OneFamily:
    family: Metric

    def collect(self) -> Iterator[Metric]:
        yield self.family


class Metrics:
    def __init__(self, daemon: Daemon, others: Callable[[], Iterator[Metric]]) -> None:
        self._daemon = daemon
        self._others = others
        self._registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        registry.register(self)

        def by_server(name: str, words: str, *labels: str) -> Counter:
            return Counter(f"rollgammon_{name}", words, ["server", *labels], registry=registry)

        self._matches = by_server("matches", "Matches that ended or were interrupted.", "result")
        self._decisions = by_server("decisions", "Decisions, by how far they were searched.", "searched")
        self._starved = by_server("starved_decisions", "Decisions whose search other work cut short.", "searched")
        self._fallbacks = by_server("fallbacks", "Decisions made without the cluster or the thinker.")
        self._late = by_server("late_decisions", "Decisions sent after the clock had run out.")
        self._forfeits = by_server("forfeits", "Tournament rounds that were won or lost by forfeit.", "result")
        self._refusals = by_server("refusals", "Answers that the server refused.")
        self._failures = by_server("connection_failures", "Connections that were lost or could not be made.")
        self._seconds = Histogram(
            "rollgammon_decision_seconds", "Time to decide.", ["server"], registry=registry, buckets=SECONDS_BUCKETS
        )

    async def text(self) -> str:
        """Returns all metrics in Prometheus's text format.

        With hundreds of servers this takes longer than a move may wait, so other tasks run between the metrics.
        """
        # Every counter starts at zero, or an alert on an increase would miss the first event.
        for server in self._daemon.config.servers:
            for metric in (self._fallbacks, self._late, self._refusals, self._failures, self._seconds):
                metric.labels(server.name)
            for result in ("won", "lost", "interrupted"):
                self._matches.labels(server.name, result)
            for result in ("won", "lost"):
                self._forfeits.labels(server.name, result)
            for searched in get_args(Searched):
                self._decisions.labels(server.name, searched)
            for searched in ("net", "look-ahead"):
                self._starved.labels(server.name, searched)
        parts = []
        for family in self._registry.collect():
            await asyncio.sleep(0)
            parts.append(generate_latest(_OneFamily(family)))
        return b"".join(parts).decode()

    async def listen(self, daemon: Daemon) -> None:
        with daemon.stream.counting(self._count):
            await daemon.stream.closed.wait()

    def _count(self, event: events.Event) -> None:
        match event:
            case events.Decided(match=match):
                self._seconds.labels(match.server).observe(event.seconds)
                self._decisions.labels(match.server, event.searched or "none").inc()
                if event.starved:
                    self._starved.labels(match.server, event.searched).inc()
                self._fallbacks.labels(match.server).inc(event.fallback is not None)
                self._late.labels(match.server).inc(event.margin_seconds < 0)
            case events.Happened(match, wire.MatchEnded(we_won)):
                self._matches.labels(match.server, "won" if we_won else "lost").inc()
            case events.Happened(match, wire.MatchInterrupted()):
                self._matches.labels(match.server, "interrupted").inc()
            case events.Happened(match, wire.Refused()):
                self._refusals.labels(match.server).inc()
            case events.RoundChanged(server, round=events.Round(result="won by forfeit" | "lost by forfeit" as result)):
                self._forfeits.labels(server, result.split()[0]).inc()
            case events.ServerChanged(server, "offline" | "refused"):
                self._failures.labels(server).inc()

    def collect(self) -> Iterator[Metric]:
        """Yields the metrics that are read from the daemon's present status. The registry calls it for each scrape."""
        status = self._daemon.status()
        mode = GaugeMetricFamily("rollgammon_mode", "1 for the mode that the daemon is in.", labels=["mode"])
        for name in get_args(events.Mode):
            mode.add_metric([name], name == status.mode)
        online = GaugeMetricFamily("rollgammon_online", "1 while logged in.", labels=["server"])
        rating = GaugeMetricFamily("rollgammon_rating", "The rating that the server gives.", labels=["server"])
        seat = GaugeMetricFamily(
            "rollgammon_seat_info", "1, with a server's username and strength.", labels=["server", "player", "strength"]
        )
        for config in self._daemon.config.servers:
            seat.add_metric([config.name, config.username, config.strength_name or "full"], 1)
        for server in status.servers:
            online.add_metric([server.server], server.state == "online")
            if server.rating is not None:
                rating.add_metric([server.server], server.rating)
        yield from (mode, seat, online, rating)
        yield gauge("running_matches", "Matches under way.", len(status.tables))
        yield gauge("workers", "Dask workers that are ready.", status.cluster.workers)
        yield gauge("tasks", "Tasks on the event loop.", len(asyncio.all_tasks()))
        yield counter("stalled_seconds", "Time for which the event loop stood still.", loop_lag().stalled_seconds)
        yield counter("trials", "Rollout trials.", status.cluster.trials)
        cluster = status.cluster
        yield counter("worker_busy_seconds", "Time in which workers' threads ran our tasks.", cluster.busy_seconds)
        yield counter("worker_wanted_seconds", "Their time in which a match was waiting.", cluster.wanted_seconds)
        yield counter("unsound_decisions", "Decisions in which a value was not finite.", status.cluster.unsound)
        yield from self._others()
