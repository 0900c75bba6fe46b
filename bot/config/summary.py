"""Describes in words what a config means, for `check-config`."""

from collections.abc import Iterator

from bot.config.rules import InvitationRules, is_among
from bot.config.server import ServerConfig
from bot.config.settings import Config
from bot.config.time_control import describe_control


def summary(config: Config) -> Iterator[str]:
    cluster = config.cluster
    local = f"local Dask workers: {cluster.local_workers}" if cluster.local_workers else "in the daemon's own process"
    yield f"State:     {config.state_dir}"
    yield f"Thinking:  {f'on the scheduler at {cluster.scheduler}' if cluster.scheduler else local}"
    if config.engine.has_function:
        yield f"Player:    {config.engine.player}, your own"
    elif config.engine.player != "strong":
        yield f"Player:    {config.engine.player}, which is weaker than the default"
    if config.review.enabled:
        yield f"Reviews:   in spare time{'; FIBS opponents are told their PR' * config.review.tell_opponents}"
    if mqtt := config.mqtt:
        commands = "on" if mqtt.commands else "off"
        yield f"MQTT:      {mqtt.topic} at {mqtt.address}{' with TLS' * mqtt.tls}; commands are {commands}"
    if monitor := config.monitor:
        yield f"Monitor:   /health and /metrics at {monitor.host}:{monitor.port}"
    for server in config.servers:
        yield ""
        yield f"Server {server.name}: {server.username} at {server.address} ({server.protocol})"
        if server.strength:
            yield f"  Strength {server.strength.name}: {server.strength.description}."
        yield from (f"  {line}" for line in _conduct(server))
        yield "  Time controls, unless the server keeps the clock; the first that fits applies:"
        yield from (f"    {line}" for line in _time_controls(config, server))


def _conduct(server: ServerConfig) -> Iterator[str]:
    rules = server.invitations
    if not server.traits.has_invitations:
        yield f"Opens {server.match_length}-point matches and waits for {_opponents(rules)}."
    elif rules.accept:
        unlimited = ", and unlimited ones," if rules.unlimited else ""
        yield f"Accepts matches of {rules.min_length} to {rules.max_length} points{unlimited} from {_opponents(rules)}."
    else:
        yield "Accepts no new invitations."
    if idle := server.idle_invitations:
        unblocked = [name for name in idle.opponents if not is_among(name, rules.block + server.usernames)]
        whom = " or ".join(unblocked) or ("nobody" if idle.opponents else "somebody")
        yield f"Invites {whom} to {idle.length} points after {idle.after_seconds:g} s without a match."
    if tournaments := server.tournaments:
        titles = " or ".join(f'"{title}"' for title in tournaments.titles)
        entering = f"enters those called {titles}" if tournaments.register_automatically else "enters them on command"
        yield f"Takes tournaments from {tournaments.director}, and {entering}."
        if not tournaments.casual_matches:
            yield "Declines all other matches while it is entered in one."
    if server.answer_tells:
        yield f"Answers the tells help, about and pr, and says that it is run by {server.operator}."


def _opponents(rules: InvitationRules) -> str:
    limits = ("min_rating", "max_rating", "min_experience", "max_saved_matches")
    given = ", ".join(f"{key} {getattr(rules, key):g}" for key in limits if getattr(rules, key) is not None)
    words = [" or ".join(rules.allow) or "anybody"]
    if rules.block and not rules.allow:
        words.append(f"but {' and '.join(rules.block)}")
    return " ".join([*words, f"({given})"] if given else words)


def _time_controls(config: Config, server: ServerConfig) -> Iterator[str]:
    rows = [
        (f"rule {number}: {rule.conditions()}", rule.use.lower())
        for number, rule in enumerate(config.time_control_rules, 1)
        if not rule.server or any(map(server.is_called, rule.server))
    ]
    rows.append(("any other match" if rows else "every match", "default"))
    width = max(len(condition) for condition, _ in rows)
    for condition, name in rows:
        control = config.controls[name]
        yield f"{condition:{width}}  ->  {name} ({describe_control(str(control), control.thinking_share)})"
