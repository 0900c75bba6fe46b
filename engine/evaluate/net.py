"""A net's weights, their evaluation in plain numpy, and their file.

The file is a numpy .npz archive, read without pickle: `about` is JSON with the format version and how the net was made,
and layer i has `weights{i}` (inputs by units), `biases{i}` and, unless it is the last, `ranges{i}`. In format 2 the
last layer has the auxiliary outputs after the six outcomes. A net without them is still written in format 1.
"""

import hashlib
import io
import json
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.errors import UnreadableError
from engine.evaluate.auxiliary import AUXILIARY_SIZE
from engine.evaluate.features import FEATURE_SET, FEATURES
from engine.evaluate.inputs import BOARD_INPUTS, Floats, encode
from engine.rules.boards import Boards

FORMAT_VERSION = 2
OUTCOMES = 6
MAX_HIDDEN_LAYERS = 4
MAX_UNITS = 2048
MAX_FILE_BYTES = 64 << 20
DATA = Path(__file__).parents[1] / "data"


@dataclass(frozen=True, eq=False)
class Net:
    """A neural net: any hidden layers with ReLU, and then a softmax over those of the six outcomes that are
    possible.
    """

    weights: tuple[Floats, ...]
    biases: tuple[Floats, ...]
    ranges: tuple[Floats, ...]
    """For each hidden unit, the largest sum seen, of either sign. It sets the unit's scale in 16-bit arithmetic."""
    about: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def measured(cls, weights: Sequence[Floats], biases: Sequence[Floats], boards: Boards, **about: Any) -> "Net":
        """Make a net whose `ranges` are measured on these boards, which should include very unusual ones."""
        values, _ = encode(boards, len(weights[0]) > BOARD_INPUTS)
        ranges = []
        for matrix, bias in zip(weights[:-1], biases, strict=False):
            sums = values @ matrix + bias
            ranges.append(np.abs(sums).max(axis=0))
            values = np.maximum(sums, 0)
        return cls(tuple(weights), tuple(biases), tuple(ranges), about)

    @property
    def has_features(self) -> bool:
        return len(self.weights[0]) > BOARD_INPUTS

    @property
    def has_auxiliary(self) -> bool:
        return len(self.biases[-1]) > OUTCOMES

    @property
    def hidden(self) -> tuple[int, ...]:
        """The number of units in each hidden layer."""
        return tuple(len(biases) for biases in self.biases[:-1])

    @property
    def shape(self) -> str:
        return "-".join(str(size) for size in (*(len(matrix) for matrix in self.weights), len(self.biases[-1])))

    @cached_property
    def digest(self) -> str:
        """A hash that identifies the weights, whatever `about` says."""
        content = hashlib.sha256(self.shape.encode())
        for array in (*self.weights, *self.biases, *self.ranges):
            content.update(array.tobytes())
        return content.hexdigest()

    def plain_chances(self, boards: Boards) -> Floats:
        """Return each board's chances, computed in plain numpy and without the tables of endings."""
        outputs, possible = self._plain_outputs(boards)
        return softmax(outputs[:, :OUTCOMES], possible)

    def plain_auxiliary_outputs(self, boards: Boards) -> Floats:
        return self._plain_outputs(boards)[0][:, OUTCOMES:]

    def without_auxiliary(self) -> "Net":
        weights, biases = self.weights[-1][:, :OUTCOMES], self.biases[-1][:OUTCOMES]
        return replace(self, weights=(*self.weights[:-1], weights), biases=(*self.biases[:-1], biases))

    def _plain_outputs(self, boards: Boards) -> tuple[Floats, NDArray[np.bool_]]:
        values, possible = encode(boards, self.has_features)
        for matrix, bias in zip(self.weights[:-1], self.biases, strict=False):
            values = np.maximum(values @ matrix + bias, 0)
        return values @ self.weights[-1] + self.biases[-1], possible

    def to_bytes(self) -> bytes:
        version = FORMAT_VERSION if self.has_auxiliary else 1
        about = {**self.about, "format": version, "feature_set": FEATURE_SET if self.has_features else None}
        arrays: dict[str, Any] = {"about": np.frombuffer(json.dumps(about).encode(), np.uint8)}
        for name in ("weights", "biases", "ranges"):
            arrays |= {f"{name}{layer}": array for layer, array in enumerate(getattr(self, name))}
        buffer = io.BytesIO()
        np.savez(buffer, **arrays)
        return buffer.getvalue()


def softmax(logits: Floats, possible: NDArray[np.bool_]) -> Floats:
    logits = np.where(possible, logits, np.float32(-np.inf))
    powers = np.exp(logits - logits.max(axis=1, keepdims=True))
    chances: Floats = powers / powers.sum(axis=1, keepdims=True)
    return chances


def read_archive(data: bytes, newest_format: int) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    """Return the `about` and the arrays from the bytes of a net's or a checkpoint's file."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            arrays = {
                member.filename.removesuffix(".npy"): np.lib.format.read_array(archive.open(member), allow_pickle=False)
                for member in archive.infolist()
            }
        about = json.loads(arrays.pop("about").tobytes()) if "about" in arrays else None
        version = 0 if about is None else int(about["format"])
    except (
        zipfile.BadZipFile,
        zlib.error,
        ValueError,
        KeyError,
        TypeError,
        EOFError,
        RuntimeError,
        MemoryError,
    ) as error:
        raise UnreadableError(f"it is damaged, or another kind of file ({error})") from None
    if about is None:
        raise UnreadableError(
            "it is a numpy archive without the array `about`, so `rollgammon train` did not write it; "
            "docs/training.md gives the layout under 'The file'"
        )
    if version > newest_format:
        raise UnreadableError(f"it has format {version}, and this release reads up to {newest_format}; upgrade")
    return about, arrays


def net_from_bytes(data: bytes) -> Net:
    about, arrays = read_archive(data, FORMAT_VERSION)
    if about.get("feature_set") not in (None, FEATURE_SET):
        raise UnreadableError(f"it needs feature set {about['feature_set']!r}, which this release lacks; upgrade")
    layers = sum(name.startswith("weights") for name in arrays)
    if not 1 <= layers <= MAX_HIDDEN_LAYERS + 1:
        raise UnreadableError(f"it has {layers} layers of weights, not 1 to {MAX_HIDDEN_LAYERS + 1}")

    def checked(name: str, *shape: int) -> Floats:
        array = arrays.get(name)
        if array is None or array.shape != shape or array.dtype != np.float32 or not np.isfinite(array).all():
            raise UnreadableError(f"it is damaged: {name} should be finite float32 numbers of shape {shape}")
        return array

    sizes = [BOARD_INPUTS + (FEATURES if about.get("feature_set") else 0)]
    sizes += [min(max(np.size(arrays.get(f"biases{layer}", 0)), 1), MAX_UNITS) for layer in range(layers - 1)]
    sizes.append(OUTCOMES + AUXILIARY_SIZE * (int(about["format"]) > 1 and layers > 1))
    return Net(
        tuple(checked(f"weights{layer}", sizes[layer], sizes[layer + 1]) for layer in range(layers)),
        tuple(checked(f"biases{layer}", sizes[layer + 1]) for layer in range(layers)),
        tuple(checked(f"ranges{layer}", sizes[layer + 1]) for layer in range(layers - 1)),
        about,
    )


def load_net(path: Path) -> Net:
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
        if len(data) > MAX_FILE_BYTES:
            raise UnreadableError(f"it is larger than {MAX_FILE_BYTES >> 20} MB")
        return net_from_bytes(data)
    except OSError as error:
        raise UnreadableError(f"cannot read the net {path}: {error.strerror}") from None
    except UnreadableError as error:
        raise UnreadableError(f"cannot use the net {path}: {error}") from None


@cache
def shipped_net(name: str) -> Net:
    return load_net(DATA / f"{name}.npz")
