"""Read a model's tensors from safetensors files, as the transformers library saves them."""

from pathlib import Path
from typing import Any

import ml_dtypes  # noqa: F401 (it teaches numpy bfloat16)
from safetensors import SafetensorError, safe_open

from dwell.arrays import Array, floats
from dwell.errors import InputError
from dwell.features.encoders.design import Weights

# A whole model, with its decoder or its output layer, holds the encoder under one of these.
_OUTER_NAMES = ("model.", "wav2vec2.", "hubert.")
_REMEDY = "Fetch the model again"


def _without_outer_name(name: str) -> str:
    return next((name.removeprefix(outer) for outer in _OUTER_NAMES if name.startswith(outer)), name)


class Checkpoint:
    def __init__(self, files: list[Path]) -> None:
        """A later file's tensors take the place of an earlier one's, as an adapter's do."""
        self._folder = files[0].parent
        self._places: dict[str, tuple[Any, str]] = {}
        for file in files:
            try:
                opened = safe_open(file, framework="numpy")
            except (SafetensorError, OSError) as error:
                remedy = f"{_REMEDY}. A clone by git needs `git lfs pull`"
                raise InputError(file, None, f"cannot be read ({error})", remedy) from None
            names = opened.keys()
            self._places |= {_without_outer_name(name): (opened, name) for name in names}

    def has(self, name: str) -> bool:
        return name in self._places

    def tensor(self, name: str) -> Array:
        if not self.has(name):
            raise InputError(self._folder, None, f"has no tensor {name}, which its config.json calls for", _REMEDY)
        opened, whole_name = self._places[name]
        return floats(opened.get_tensor(whole_name))

    def part(self, name: str, our_name: str) -> Weights:
        """Its weights, and its bias if it has one."""
        weights = {our_name: self.tensor(f"{name}.weight")}
        if self.has(f"{name}.bias"):
            weights[f"{our_name}_bias"] = self.tensor(f"{name}.bias")
        return weights
