"""Brings the account's toggles to what the client needs. `toggle` only flips, so none is ever sent blind."""

from collections import Counter

from protocols.fibs.messages import TOGGLE_REPLIES, Kind, Message
from protocols.fibs.outbox import Command, Outbox

# In the order in which they are flipped: `ready` comes last, since it brings invitations.
_WANTED = {
    **dict.fromkeys(("autoboard", "moreboards", "double", "crawford", "notify"), True),
    **dict.fromkeys(("automove", "greedy", "autodouble", "moves", "ratings", "report", "bell"), False),
    "ready": True,
}
_MAX_TRIES = 5


class Settings:
    def __init__(self, outbox: Outbox) -> None:
        self._outbox = outbox
        self._known: dict[str, bool] = {}
        self._flips: dict[str, Command] = {}
        self._tries: Counter[str] = Counter()
        self._has_who_list = False

    def start(self, own_settings: Message) -> None:
        self._outbox.add(Command("set boardstyle 3", {Kind.VALUE_SET}, tries=_MAX_TRIES))
        if own_settings["redoubles"] != "0":
            self._outbox.add(Command("set redoubles none", {Kind.VALUE_SET}, tries=_MAX_TRIES))
        if own_settings["away"] == "1":
            self._come_back()
        self._known = {name: own_settings[name] == "1" for name in _WANTED}

    def on_message(self, message: Message) -> None:
        match message.kind:
            case Kind.TOGGLED:
                self._learn(*TOGGLE_REPLIES[message["reply"]])
            case Kind.TOGGLE_ROW if message["name"] in _WANTED and message["name"] not in self._flips:
                self._learn(message["name"], message["value"] == "YES")
            case Kind.AWAY:
                self._come_back()
            case Kind.WHO_END:
                self._has_who_list = True

    def on_own_status(self, who: Message) -> None:
        # The first list may be older than a reply that lands inside it, and some servers show players as not ready.
        if self._has_who_list and who["opponent"] == "-" and "ready" not in self._flips:
            self._learn("ready", who["ready"] == "1")

    def poll(self) -> None:
        unconfirmed = [name for name, command in self._flips.items() if not command.is_open]
        for name in unconfirmed:
            del self._flips[name]
        if unconfirmed:
            self._outbox.add(Command("toggle", {Kind.TOGGLE_ROW}, tries=_MAX_TRIES))
        for name, value in list(self._known.items()):
            if value != _WANTED[name] and self._tries[name] < _MAX_TRIES:
                del self._known[name]
                self._tries[name] += 1
                replies = {reply for reply, (toggle, _) in TOGGLE_REPLIES.items() if toggle == name}
                self._flips[name] = self._outbox.add(Command(f"toggle {name}", replies))

    def _learn(self, name: str, value: bool) -> None:
        self._flips.pop(name, None)
        self._known[name] = value
        if value == _WANTED[name]:
            del self._tries[name]

    def _come_back(self) -> None:
        self._outbox.add(Command("back", {Kind.INFORMATION}))
