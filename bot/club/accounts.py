"""The club's accounts, with their passwords, ratings and settings."""

import asyncio
import hashlib
import hmac
import re
import secrets

from pydantic import BaseModel, Field

from bot.club.ratings import START_RATING
from bot.club.records import Records
from bot.club.settings import checked_name
from bot.club.toggles import INITIAL_TOGGLES
from engine.errors import InputError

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
