"""The shipped ONNX models. Each file names its inputs and outputs and carries its scaling, range, recipe and seed."""

import json
import os
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from l2proc.algorithms.arrays import Array
from l2proc.luts import DATA

# Unless told before it is imported, onnxruntime reports its use to its makers over the network.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"
import onnxruntime

onnxruntime.disable_telemetry_events()

BATCH = 500  # samples at a time, to stay in the processor's cache
MARGIN = 0.02


class Network:
    """Runs in the calling thread, and may be called from several."""

    def __init__(self, path: Path) -> None:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        self._session = onnxruntime.InferenceSession(path.read_bytes(), options, ["CPUExecutionProvider"])
        stored = self._session.get_modelmeta().custom_metadata_map
        self.about: dict[str, Any] = {key: json.loads(value) for key, value in stored.items()}

    def run(self, inputs: Array) -> Array:
        return self._session.run(None, {"inputs": np.ascontiguousarray(inputs, "f4")})[0]

    def __call__(self, features: Mapping[str, Array]) -> dict[str, Array]:
        """From and to 1-D arrays by name."""
        inputs = np.stack([features[name] for name in self.about["inputs"]], dtype="f4")
        outputs = np.empty((len(self.about["outputs"]), inputs.shape[1]), "f4")
        for start in range(0, inputs.shape[1], BATCH):
            outputs[:, start : start + BATCH] = self.run(inputs[:, start : start + BATCH].T).T
        return dict(zip(self.about["outputs"], outputs, strict=True))

    def outside_range(self, features: Mapping[str, Array], margin: float = MARGIN) -> Array:
        """Whether any input lies beyond the range of its training, by more than `margin` of that range."""
        outside = np.zeros(len(features[self.about["inputs"][0]]), bool)
        for name, (low, high) in zip(self.about["inputs"], self.about["training_range"], strict=True):
            outside |= abs(features[name] - (low + high) / 2) > (high - low) * (0.5 + margin)
        return outside


@cache
def network(group: str, name: str) -> Network:
    return Network(DATA / group / f"{name}.onnx")
