"""SOAP (Vyas and others, 2024): Adam, run in the eigenbasis of each weight matrix's gradients."""

import numpy as np

from engine.evaluate.inputs import Floats

_MOMENTUM, _VARIANCE, _COVARIANCE = 0.95, 0.99, 0.99
_STEPS_PER_BASIS = 40
_WARM_UP_STEPS = 30


class Soap:
    """The optimiser of one weight matrix. Its whole state is in `arrays`, for checkpoints."""

    def __init__(self, rows: int, columns: int) -> None:
        self.arrays: dict[str, Floats] = {
            "momentum": np.zeros((rows, columns), np.float32),
            "variance": np.zeros((rows, columns), np.float32),
            "left": np.zeros((rows, rows), np.float32),
            "right": np.zeros((columns, columns), np.float32),
            "left_basis": np.eye(rows, dtype=np.float32),
            "right_basis": np.eye(columns, dtype=np.float32),
        }

    def direction(self, gradient: Floats, step: int) -> Floats:
        """Return the update, which the caller multiplies by the learning rate and subtracts. Steps count from 1."""
        state = self.arrays
        if step % 2 or step < _STEPS_PER_BASIS:
            state["left"] += (1 - _COVARIANCE) * 2 * (gradient @ gradient.T - state["left"])
            state["right"] += (1 - _COVARIANCE) * 2 * (gradient.T @ gradient - state["right"])
        if step % _STEPS_PER_BASIS == 0 or step in (1, 4, 10, 20):
            self._update_bases()
        left, right = state["left_basis"], state["right_basis"]
        rotated = left.T @ gradient @ right
        state["momentum"] += (1 - _MOMENTUM) * (rotated - state["momentum"])
        state["variance"] += (1 - _VARIANCE) * (rotated * rotated - state["variance"])
        scale = (1 - _VARIANCE**step) ** 0.5 / (1 - _MOMENTUM**step) * min(step / _WARM_UP_STEPS, 1)
        direction: Floats = left @ (state["momentum"] * scale / (np.sqrt(state["variance"]) + 1e-9)) @ right.T
        return direction

    def _update_bases(self) -> None:
        state = self.arrays
        turns = []
        for side in ("left", "right"):
            _, basis = np.linalg.eigh(state[side] + np.float32(1e-14) * np.eye(len(state[side]), dtype=np.float32))
            turns.append(state[f"{side}_basis"].T @ basis)
            state[f"{side}_basis"] = basis
        left, right = turns
        state["momentum"] = left.T @ state["momentum"] @ right
        state["variance"] = (left * left).T @ state["variance"] @ (right * right)
