"""An encoder folder, opened to run on ONNX Runtime."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from dwell.arrays import Array
from dwell.errors import InputError
from dwell.features.encoders.design import GROUP_INPUTS, INPUT
from dwell.features.encoders.families import FAMILIES
from dwell.io.files.array_folders import checking, read_arrays

MANIFEST = "encoder.json"
GRAPH = "encoder.onnx"
_ONLY_FATAL_MESSAGES = 4


def open_session(graph: Path) -> Any:
    # By default the runtime reports its use to Microsoft. It reads this variable as it starts.
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1  # Our own threads each take an utterance.
    options.enable_mem_pattern = False  # It would keep a plan for every length of window.
    options.log_severity_level = _ONLY_FATAL_MESSAGES
    with open(graph, "rb") as file:  # The runtime loads a file far sooner than its bytes, but takes not every name.
        try:
            return onnxruntime.InferenceSession(f"/dev/fd/{file.fileno()}", options, providers=["CPUExecutionProvider"])
        except Exception as error:  # Its errors share no narrower class.
            cause = f"cannot be run ({str(error)[:200]})"
            raise InputError(graph, None, cause, "Upgrade onnxruntime, or make the folder again") from None


class EncoderNetwork:
    """Its files are read at once."""

    def __init__(self, folder: Path) -> None:
        manifest = folder / MANIFEST
        with checking(manifest):
            settings, self._weights = read_arrays(manifest)
            self.design = FAMILIES[settings["family"]](**settings["design"])
            self.source: str = settings["source"]
            self.digest: str = settings["digest"]
        self._session = open_session(folder / GRAPH)
        self._takes_groups = len(self._session.get_inputs()) > 1  # Not every graph can merge frames.

    def hidden_frames(self, samples: Array, merged: int = 1) -> list[Array]:
        """For one window, after each of its last layers. The later ones take so many frames as one."""
        inputs = {INPUT: self.design.network_input(samples)[None]}
        if self._takes_groups:
            count = self.design.hidden_count(len(samples))
            firsts = np.arange(0, count, merged)
            groups = firsts, np.minimum(firsts + merged, count) - 1, np.arange(count) // merged
            inputs |= {name: np.asarray(places, np.int64) for name, places in zip(GROUP_INPUTS, groups, strict=True)}
        return [frames[0] for frames in self._session.run(None, inputs)]
