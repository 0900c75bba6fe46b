"""The club's accounts, with their passwords, ratings and settings."""

import asyncio
import hashlib
import hmac
import re
import secrets
from math import sqrt

from pydantic import BaseModel, Field

from bot.club.records import Records
from bot.club.settings import checked_name
from engine.errors import InputError

TOGGLE_REPLIES = {
    "allowpip": (
        "You allow the use of the server's 'pip' command.",
        "You don't allow the use of the server's 'pip' command.",
    ),
    "autoboard": ("The board will be refreshed after every move.", "The board won't be refreshed after every move."),
    "autodouble": (
        "You agree that doublets during opening double the cube.",
        "You don't agree that doublets during opening double the cube.",
    ),
    "automove": ("Forced moves will be done automatically.", "Forced moves won't be done automatically."),
    "bell": (
        "Your terminal will ring the bell if someone talks to you or invites you",
        "Your terminal won't ring the bell if someone talks to you or invites you",
    ),
    "crawford": (
        "You insist on playing with the Crawford rule.",
        "You would like to play without using the Crawford rule.",
    ),
    "double": ("You will be asked if you want to double.", "You won't be asked if you want to double."),
    "greedy": ("Will use automatic greedy bearoffs.", "Won't use automatic greedy bearoffs."),
    "moreboards": ("Will send rawboards after rolling.", "Won't send rawboards after rolling."),
    "moves": ("You want a list of moves after this game.", "You won't see a list of moves after this game."),
    "notify": ("You'll be notified when new users log in.", "You won't be notified when new users log in."),
    "ratings": (
        "You'll see how the rating changes are calculated.",
        "You won't see how the rating changes are calculated.",
    ),
    "ready": ("You're now ready to invite or join someone.", "You're now refusing to play with someone."),
    "report": (
        "You will be informed about starting and ending matches.",
        "You won't be informed about starting and ending matches.",
    ),
    "silent": ("You won't hear what other players shout.", "You will hear what other players shout."),
    "telnet": (
        "You use telnet and don't need extra 'newlines'.",
        "You use a client and will receive extra 'newlines'.",
    ),
    "wrap": ("The server will wrap long lines.", "Your terminal knows how to wrap long lines."),
}
"""FIBS's switches, each with the server's replies when it is turned on and off."""

INITIAL_TOGGLES = frozenset({"allowpip", "autoboard", "crawford", "double", "notify", "telnet"})


START_RATING = 1500.0


def rating_change(rating: float, experience: int, opponent_rating: float, length: int, won: bool) -> float:
    """Returns the change in a player's rating after a match, by the formula that FIBS publishes.

    `experience` is the sum of the lengths of the player's matches, including the match that is being rated.
    """
    chance = 1 / (1 + 10 ** ((opponent_rating - rating) * sqrt(length) / 2000))
    newcomer_boost = max(1.0, 5 - experience / 100)
    return 4 * newcomer_boost * sqrt(length) * (won - chance)


_SCRYPT_COST = 1 << 14


class Account(BaseModel):
    name: str
    password_hash: str = Field(repr=False)
    rating: float = START_RATING
    experience: int = 0
    toggles: set[str] = set(INITIAL_TOGGLES)
    """The names of the FIBS switches that this player has on."""
    last_login: int = 0
    last_host: str = "-"
    messages: list[str] = []
    """The messages that wait for the player's next login, as lines to send."""
    follows_director: bool = False


class Accounts:
    def __init__(self, records: Records, limit: int) -> None:
        self._records = records
        self._limit = limit
        self.by_name = {account.name: account for account in records.load("account", Account)}

    def save(self, account: Account) -> None:
        self._records.put("account", account.name, account)

    def check_free(self, name: str) -> None:
        """Raises InputError unless an account of this name can be opened."""
        try:
            checked_name(name)
        except ValueError as error:
            raise InputError(str(error)) from None
        if name.lower() in map(str.lower, self.by_name):
            raise InputError(f"the name {name} is taken")
        if len(self.by_name) >= self._limit:
            raise InputError("the club takes no more accounts")

    async def register(self, name: str, password: str) -> Account:
        self.check_free(name)
        password_hash = await _new_hash(password)
        self.check_free(name)  # another login may have taken the name while the password was being hashed
        account = self.by_name[name] = Account(name=name, password_hash=password_hash)
        self.save(account)
        return account

    async def set_password(self, account: Account, password: str) -> None:
        account.password_hash = await _new_hash(password)
        self.save(account)


async def has_password(account: Account, password: str) -> bool:
    _, cost, salt, _ = account.password_hash.split("$")
    return hmac.compare_digest(await _hash(password, int(cost), salt), account.password_hash)


async def _new_hash(password: str) -> str:
    if not re.fullmatch(r"[!-~]{4,100}", password):
        raise InputError("a password is 4 to 100 ASCII characters without spaces")
    return await _hash(password, _SCRYPT_COST, secrets.token_hex(16))


async def _hash(password: str, cost: int, salt: str) -> str:
    # The hash runs on a thread, because it is slow on purpose and other players' clocks are running.
    digest = await asyncio.to_thread(hashlib.scrypt, password.encode(), salt=salt.encode(), n=cost, r=8, p=1)
    return f"scrypt${cost}${salt}${digest.hex()}"
