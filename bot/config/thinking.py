"""The config's [cluster] and [engine] tables."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainValidator,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from bot.config.values import Section
from engine.search.settings import HIGHEST_TRIAL_LEVEL

MAX_LOCAL_WORKERS = 256
MAX_DEFAULT_WORKERS = 8
MAX_DEPTH = 1000

_ADDRESS = re.compile(r"(?:(?P<scheme>tcp|tls)://)?(?P<host>[\w.-]+|\[[0-9a-f:.]+\]):(?P<port>\d{1,5})/?", re.I | re.A)


def _existing_file(path: Path, info: ValidationInfo) -> Path:
    """Checks that the file exists, and returns its absolute path.

    A relative path starts from the config file's folder, which is `folder` in the validation context.
    """
    path = Path((info.context or {}).get("folder", "")) / os.path.expanduser(path)  # noqa: PTH111 (never raises)
    if not os.path.isfile(path):  # noqa: PTH113 (never raises)
        raise ValueError(f"there is no file {path}")
    return path.absolute()


def _with_hyphens(name: object) -> object:
    return re.sub(r"[ _]", "-", name.strip().lower()) if isinstance(name, str) else name


ExistingFile = Annotated[Path, AfterValidator(_existing_file)]
BaseName = Annotated[
    Literal["strong", "hidden-80", "hidden-10", "lin-3", "lin-2", "lin-1", "random"], BeforeValidator(_with_hyphens)
]
_BASE_NAMES: TypeAdapter[str] = TypeAdapter(BaseName)


def _player(given: object, info: ValidationInfo) -> str | Callable[..., Any]:
    """Checks the `player` key: a built-in player's name, a function, "package.module:function" or "file.py:function".

    A file's path is returned as an absolute one.
    """
    if callable(given):
        return given
    text = given.strip() if isinstance(given, str) else ""
    place, colon, attribute = (f"{text}:evaluate" if text.endswith(".py") else text).rpartition(":")
    if not colon:
        try:
            return _BASE_NAMES.validate_python(given)
        except ValidationError as error:
            raise ValueError(f"{error.errors()[0]['msg']}, or your own as file.py:function") from None
    is_file = place.endswith(".py")
    if not all(name.isidentifier() for name in (attribute if is_file else f"{place}.{attribute}").split(".")):
        raise ValueError(f"your own player is named as file.py:function or package.module:function, not {text!r:.80}")
    return f"{_existing_file(Path(place), info) if is_file else place}:{attribute}"


PruningName = Annotated[Literal["thorough", "optimistic"], BeforeValidator(_with_hyphens)]


class TlsSettings(Section):
    """The PEM files for a cluster's TLS. Dask checks certificates in both directions, so every process
    needs all three.
    """

    ca_file: ExistingFile
    cert_file: ExistingFile
    key_file: ExistingFile | None = None
    """The private key. It may be left out if `cert_file` holds the key too."""


class ClusterSettings(Section):
    workers: int | None = Field(None, ge=0, le=MAX_LOCAL_WORKERS, strict=True)
    """The number of local worker processes. With 0 the search runs in this process. The default is one for each core,
    up to MAX_DEFAULT_WORKERS.
    """
    scheduler: str | None = None
    """The address of a Dask scheduler that runs elsewhere, to use instead of local workers."""
    tls: TlsSettings | None = None

    @field_validator("scheduler")
    @classmethod
    def _check_address(cls, address: str | None) -> str | None:
        if address is None:
            return None
        match = _ADDRESS.fullmatch(address.strip())
        if not match or not 0 < int(match["port"]) < 1 << 16:
            raise ValueError(f"a scheduler's address is tcp://HOST:PORT or tls://HOST:PORT, not {address!r:.80}")
        return f"{(match['scheme'] or 'tcp').lower()}://{match['host']}:{match['port']}"

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.scheduler and self.workers:
            raise ValueError("give either a number of local workers or a scheduler, not both")
        is_encrypted = self.scheduler is not None and self.scheduler.startswith("tls://")
        if is_encrypted and not self.tls:
            raise ValueError("a tls:// scheduler needs a CA file, a certificate and its key")
        if self.tls and not is_encrypted:
            raise ValueError("TLS files need a scheduler whose address begins with tls://")
        return self

    @property
    def local_workers(self) -> int:
        if self.scheduler:
            return 0
        return min(usable_cores(), MAX_DEFAULT_WORKERS) if self.workers is None else self.workers

    @property
    def uses_dask(self) -> bool:
        return bool(self.scheduler) or self.workers != 0


class EngineSettings(Section):
    """The [engine] table. A key that is left out means the shipped file, or the search's own default."""

    player: Annotated[str | Callable[..., Any], PlainValidator(_player)] = "strong"
    """The base player, which shortlists the candidate plays, and plays and scores the rollouts' trials."""
    strong_net: ExistingFile | None = None
    fast_net: ExistingFile | None = None
    match_equity_table: ExistingFile | None = None
    cubeless: bool | None = Field(None, strict=True)
    pruning: PruningName | None = None
    """The name of a preset for `confidence` and `indifference`. Either of those keys overrides the preset."""
    confidence: float | None = Field(None, gt=0.5, lt=1, strict=True)
    """How sure the search must be that a candidate is not the best before it drops that candidate."""
    indifference: float | None = Field(None, ge=0, le=1, strict=True)
    """A difference in equity that is too small to spend trials on."""
    depth: int | None = Field(None, ge=0, le=MAX_DEPTH, strict=True)
    """The steps after which a trial is truncated and scored by the net. With 0, trials are played to the end. By
    default the depth grows with the time budget.
    """
    luck: bool | None = Field(None, strict=True)
    """Whether trials are adjusted for the luck of their dice, which reduces their variance."""
    look_ahead: bool | None = Field(None, strict=True)
    """Whether the search averages exactly over all of the next rolls (look-ahead) before any rollout trials."""
    trial_level: int | None = Field(None, ge=0, le=HIGHEST_TRIAL_LEVEL, strict=True)
    """How well the trials are played, from 0 to 4. By default it grows with the budget."""
    max_trials: int | None = Field(None, ge=1, le=10**9, strict=True)
    """The most trials that each candidate gets."""
    seed: int = Field(0, ge=0, lt=1 << 63, strict=True)

    @model_validator(mode="after")
    def _check_nets(self) -> Self:
        if self.player != "strong" and self.fast_net:
            raise ValueError(f"the player {self.player_name} has no fast net")
        if (self.player == "random" or self.has_function) and self.strong_net:
            raise ValueError(f"the player {self.player_name} has no net")
        return self

    @property
    def has_function(self) -> bool:
        """Whether the base player is a function that the user has written."""
        return not isinstance(self.player, str) or ":" in self.player

    @property
    def player_name(self) -> str:
        if isinstance(self.player, str):
            return Path(self.player).name
        return f"{getattr(self.player, '__qualname__', type(self.player).__qualname__)}()"


def usable_cores() -> int:
    """Counts the cores that this process may run on, or its container's CPU quota, rounded up, if that is less."""
    from dask.system import cpu_count

    return int(cpu_count())
