"""Combines a command's options, or a program's arguments, with the settings of a config file."""

from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from bot.config.load import explain, load_config
from bot.config.thinking import ClusterSettings, EngineSettings
from engine.errors import InputError

Model = TypeVar("Model", bound=BaseModel)


def chosen_settings(
    config: Path | None, workers: int | None, scheduler: str | None, **engine_options: Any
) -> tuple[ClusterSettings, EngineSettings]:
    """Returns the config's cluster and engine settings, overridden by the options that are not None.

    Unlike the daemon, a command starts no workers unless an option or a [cluster] table asks for them.
    """
    cluster: dict[str, Any] = {"workers": 0}
    engine: dict[str, Any] = {}
    if config:
        loaded = load_config(config)
        engine = loaded.engine.model_dump()
        if "cluster" in loaded.model_fields_set:
            cluster = loaded.cluster.model_dump()
    if workers is not None or scheduler is not None:
        is_encrypted = str(scheduler).lower().startswith("tls")
        cluster = {"workers": workers, "scheduler": scheduler, "tls": cluster.get("tls") if is_encrypted else None}
    if engine_options.get("pruning"):
        engine |= {"confidence": None, "indifference": None}
    engine |= {key: value for key, value in engine_options.items() if value is not None}
    return checked(ClusterSettings, cluster), checked(EngineSettings, engine)


def checked(model: type[Model], values: dict[str, Any]) -> Model:
    try:
        return model.model_validate(values)
    except ValidationError as error:
        raise InputError(explain(error)) from None
