"""The shipped ONNX models. Each file names its inputs and outputs and carries its scaling, range, recipe and seed.

Any ONNX runtime can run a file as it is. A pruned one holds itself once more, in two parts that run faster.
"""

import base64
import io
import json
import os
from collections.abc import Mapping
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from l2proc.algorithms.arrays import Array
from l2proc.luts import DEFAULT, Library
from l2proc.luts.tables import loading

if TYPE_CHECKING:  # chains without pruned networks are spared numba
    from l2proc.algorithms.network_inputs import InputTable
    from l2proc.algorithms.perceptron import SparsePerceptron

# Unless told before it is imported, onnxruntime reports its use to its makers over the network.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"
import onnxruntime

onnxruntime.disable_telemetry_events()

BATCH = 500  # samples at a time, to stay in the processor's cache
PRUNED = "pruned"  # the key of those parts in the metadata


def packed(perceptron: "SparsePerceptron", head: bytes) -> str:
    """`head` is an ONNX graph that takes the perceptron's outputs, as "raw" (quantity, sample)."""
    np.savez(file := io.BytesIO(), head=np.frombuffer(head, "u1"), **vars(perceptron))
    return base64.b64encode(file.getvalue()).decode()


def _unpacked(text: str) -> tuple["SparsePerceptron", Any]:
    from l2proc.algorithms.perceptron import SparsePerceptron

    arrays = dict(np.load(io.BytesIO(base64.b64decode(text))))
    head = _session(arrays.pop("head").tobytes(), pooled=False)
    return SparsePerceptron(**arrays), head


def _session(graph: bytes, pooled: bool = True) -> Any:
    """Unless `pooled` it keeps no memory of its own, and so reuses what NumPy has just freed."""
    options = onnxruntime.SessionOptions()
    options.enable_cpu_mem_arena = options.enable_mem_pattern = pooled
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    return onnxruntime.InferenceSession(graph, options, ["CPUExecutionProvider"])


class Network:
    """Runs in the calling thread, and may be called from several."""

    def __init__(self, path: Path) -> None:
        self._session = _session(path.read_bytes())
        stored = self._session.get_modelmeta().custom_metadata_map
        self.about: dict[str, Any] = {key: json.loads(value) for key, value in stored.items()}
        self._parts = _unpacked(self.about.pop(PRUNED)) if PRUNED in self.about else None

    @property
    def inputs(self) -> list[str]:
        return self.about["inputs"]

    @cached_property
    def training_range(self) -> Array:
        """(least and greatest, input)"""
        return np.array(self.about["training_range"], "f4").T.copy()

    def run(self, inputs: Array) -> Array:
        return self._session.run(None, {"inputs": np.ascontiguousarray(inputs, "f4")})[0]

    def on_table(self, inputs: "InputTable", range_margin: float = 0.0) -> tuple[dict[str, Array], Array]:
        """1-D arrays by name; and whether any input lies outside its training's range by over that share of it."""
        least, greatest = self.training_range
        limits = self.training_range + np.outer([-range_margin, range_margin], greatest - least)
        if not (self._parts and inputs.pixels):
            table = np.asarray(inputs.rows)
            return self._whole(table), ((limits[0] > table.T) | (limits[1] < table.T)).any(1)
        perceptron, head = self._parts
        raw, outside = perceptron(inputs, limits)
        return dict(zip(self.about["outputs"], head.run(None, {"raw": raw})[0], strict=True)), outside

    def _whole(self, inputs: Array) -> dict[str, Array]:
        outputs = np.empty((len(self.about["outputs"]), inputs.shape[1]), "f4")
        for start in range(0, inputs.shape[1], BATCH):
            batch = inputs[:, start : start + BATCH].copy()  # once in the cache, it is turned three times as fast
            outputs[:, start : start + BATCH] = self.run(batch.T).T
        return dict(zip(self.about["outputs"], outputs, strict=True))

    def __call__(self, features: Mapping[str, Array]) -> dict[str, Array]:
        """From and to 1-D arrays by name."""
        if not self._parts:
            return self._whole(np.stack([features[name] for name in self.inputs], dtype="f4"))
        from l2proc.algorithms.network_inputs import InputTable

        return self.on_table(InputTable.of(features, self.inputs))[0]


@cache
def network(group: str, name: str, library: Library = DEFAULT) -> Network:
    with loading(path := library.path(group, f"{name}.onnx")):
        return Network(path)
