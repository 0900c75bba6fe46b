"""Starts the services beside the daemon: the records, reviews, tells, MQTT or a socket, health and metrics."""

from collections.abc import AsyncIterator, Iterator
from contextlib import AsyncExitStack, asynccontextmanager

from prometheus_client.core import Metric

from bot.daemon.daemon import Daemon, Listener
from bot.services.ctl_socket import CtlSocket
from bot.services.monitor.endpoint import Health, health_of, serving
from bot.services.monitor.metrics import Metrics, counter, gauge
from bot.services.monitor.starvation import Starvation
from bot.services.mqtt.bridge import Bridge
from bot.services.records.recorder import MatchRecorder
from bot.services.records.reviewer import Reviewer
from bot.services.tells import Tells


@asynccontextmanager
async def open_services(daemon: Daemon) -> AsyncIterator[list[Listener]]:
    """Yields the listeners to run the daemon with. It raises InputError if the monitor cannot listen on its address."""
    config = daemon.config
    recorder, starvation = MatchRecorder(config.state_dir), Starvation(daemon)
    bridge = config.mqtt and Bridge(daemon, config.mqtt, lambda: health().problems)
    control = bridge or CtlSocket(daemon, lambda: health().problems)
    listeners: list[Listener] = [recorder.listen, starvation.listen, control.listen, Tells().listen]
    if config.review.enabled:
        listeners.append(Reviewer(config).listen)

    def health() -> Health:
        parts = {"load": starvation.problem, "records": recorder.problem, "mqtt": bridge.problem if bridge else None}
        return health_of(daemon.status(), parts)

    def figures() -> Iterator[Metric]:
        yield gauge("healthy", "1 while the health check passes.", health().is_healthy)
        yield gauge("starving", "1 while decisions keep being starved of search.", starvation.problem is not None)
        yield gauge("records_failing", "1 while the records cannot be written.", recorder.problem is not None)
        yield counter("records_lost", "Events that will never be recorded.", recorder.lost)
        if bridge:
            yield gauge("mqtt_connected", "1 while connected to the broker.", bridge.problem is None)
            yield counter("mqtt_dropped", "Messages dropped because the broker was down or slow.", bridge.dropped)

    async with AsyncExitStack() as stack:
        if config.monitor:
            metrics = Metrics(daemon, figures)
            listeners.append(metrics.listen)
            await stack.enter_async_context(serving(config.monitor, health, metrics.text))
        yield listeners
