"""Reads a TOML file into a checked pydantic model, and combines a command's options with it.

A fault raises an error of one line that says what is wrong and where.
"""

import difflib
import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError

from bot.config.settings import Config
from bot.config.textfile import read_text
from bot.config.thinking import ClusterSettings, EngineSettings
from engine.errors import InputError, UnreadableError

MAX_CONFIG_BYTES = 256 << 10
MAX_KEY_PARTS = 16

Model = TypeVar("Model", bound=BaseModel)
_Place = tuple[str | int, ...]

# This pattern finds keys with too many dotted parts, over which the TOML reader would take quadratic time.
_DEEP_KEY = re.compile(rf"""^[ \t\[]*+(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){{{MAX_KEY_PARTS}}}""", re.M)
_PLAIN_WORDS = {
    "missing": "is missing",
    "model_type": "should be a table, headed [{place}]",
    "dict_type": "should be a table",
    "tuple_type": "should be a list: values in [square brackets], or tables each headed [[{place}]]",
    "path_type": "should be a path, in quotes",
    "string_type": "should be text, in quotes",
    "bool_type": "should be true or false, without quotes",
    "int_type": "should be a whole number, without quotes",
    "float_type": "should be a number, without quotes or a unit",
}
_LOOKALIKES = {
    "\u201c\u201d\u201e\u2018\u2019": "curly quotes; use straight ones",
    "\xa0\u202f\u200b": "a no-break or invisible space; use a plain one",
    "\\": "a backslash; put a Windows path in 'single quotes'",
}


def load_config(path: Path) -> Config:
    return load_toml(path, Config)


def load_toml(path: Path, model: type[Model]) -> Model:
    """Reads the file into the model.

    Keys and keywords may be in any letter case. Relative paths start from the file's folder.
    """
    text = read_text(path, MAX_CONFIG_BYTES)
    try:
        values = _with_known_keys(_parsed(text), model, (), model)
        return model.model_validate(values, context={"folder": path.parent})
    except ValidationError as error:
        raise InputError(f"{path}: {explain(error)}") from None
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None


def top_level_keys(path: Path) -> set[str]:
    """Returns the file's top-level keys, which show what kind of config it is. A file that cannot be read has none."""
    try:
        return set(map(_spelling, _parsed(read_text(path, MAX_CONFIG_BYTES))))
    except InputError:
        return set()


def explain(error: ValidationError) -> str:
    """Describes the first fault that pydantic found, and names the key at fault."""
    first = error.errors()[0]
    place = _written(part for part in first["loc"] if part != "[key]")
    if first["type"] in _PLAIN_WORDS:
        heading = _written(part for part in first["loc"] if isinstance(part, str))
        return f"{place} {_PLAIN_WORDS[first['type']].format(place=heading)}"
    message = first["msg"].removeprefix("Value error, ").replace("Input should", "should")
    return f"{place}: {message}" if place else message


def _parsed(text: str) -> dict[str, Any]:
    if _DEEP_KEY.search(text):
        raise UnreadableError(f"a key has more than {MAX_KEY_PARTS} parts")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise UnreadableError("not valid TOML: it is nested too deeply") from None
    except ValueError as error:
        raise UnreadableError(f"not valid TOML: {error}{_likely_cause(text, str(error))}") from None


def _likely_cause(text: str, message: str) -> str:
    """Guesses the cause of a TOML syntax error. The line itself is never shown, because it may hold a password."""
    number = re.search(r"at line (\d+)", message)
    line = text.split("\n")[int(number[1]) - 1 if number else -1]
    for characters, cause in _LOOKALIKES.items():
        if any(character in line for character in characters):
            return f"; that line has {cause}"
    if re.search(r"=\s*\d+,\d", line):
        return "; write decimals with a point"
    if re.search(r"=\s*(true|false|yes|no|on|off)\b", line, re.I):
        return "; write true or false, in lower case"
    return ""


def _with_known_keys(value: object, annotation: Any, place: _Place, root: type[BaseModel]) -> object:
    """Returns the value with its keys and keywords spelt as the model spells them.

    An unknown or repeated key raises InputError. Values of a wrong type are left for pydantic to refuse.
    """
    annotation = _bare(annotation)
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Literal and isinstance(value, str):
        return _spelling(value)
    if origin in (tuple, list) and isinstance(value, list):
        return [_with_known_keys(item, arguments[0], (*place, index), root) for index, item in enumerate(value)]
    is_model = isinstance(annotation, type) and issubclass(annotation, BaseModel)
    if not isinstance(value, dict) or not (is_model or origin is dict):
        return value
    known: dict[str, object] = {}
    for written, item in value.items():
        key = _spelling(written) if is_model else written.lower()
        if key in known:
            raise InputError(f"{_written((*place, key))} is given twice")
        if is_model and key not in annotation.model_fields:
            raise InputError(f"unknown key {_written((*place, written))}; {_advice(key, annotation, root)}")
        inner = annotation.model_fields[key].annotation if is_model else arguments[1]
        known[key] = _with_known_keys(item, inner, (*place, key), root)
    return known


def _bare(annotation: Any) -> Any:
    """Returns the type without its `Annotated` constraints, and without `| None`."""
    while get_origin(annotation) in (Annotated, Union, UnionType):
        annotation = next(argument for argument in get_args(annotation) if argument is not NoneType)
    return annotation


def _spelling(word: str) -> str:
    return re.sub(r"[ -]", "_", word.strip().lower())


def _advice(key: str, model: type[BaseModel], root: type[BaseModel]) -> str:
    fields: Mapping[str, object] = model.model_fields
    if key == "password" and "password_env" in fields:
        return "passwords stay out of the config: use password_env or password_file"
    if key in root.model_fields:
        return f"{key} belongs at the top level, and a plain key there goes before the first [table]"
    longer = [name for name in fields if name.startswith(f"{key}_")]
    return f"did you mean {(longer or difflib.get_close_matches(key[:80], fields, n=1, cutoff=0))[0]}?"


def _written(place: Iterable[str | int]) -> str:
    """Writes a key's path, such as `servers[1].name`. Lists count from 1, as people count the tables in a file."""
    text = ""
    for part in place:
        if isinstance(part, int):
            text += f"[{part + 1}]"
        else:
            text += f".{part}" if re.fullmatch(r"[\w-]{1,60}", part) else f".{part!r:.60}"
    return text.removeprefix(".")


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
