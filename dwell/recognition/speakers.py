"""Bring one speaker's features to a model: mean normalisation, then fMLLR if the model is speaker-adapted."""

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np

from dwell.arrays import Array, offsets
from dwell.checks import check_array
from dwell.errors import DwellError
from dwell.features.pipeline import cmvn_stats
from dwell.features.running_mean import RunningMean
from dwell.features.transforms import apply_affine
from dwell.lang.units import is_speech
from dwell.models.acoustic import AcousticModel
from dwell.models.adaptation import Adapter
from dwell.models.alignments import Segmentation

# Given whether the features are adapted yet, a matrix and its position, an alignment of it or None.
Labeller = Callable[[bool, Array, int], Array | None]


def normalise(model: AcousticModel, raw: Sequence[Array], stats: Array | None = None) -> list[Array]:
    """What the model's emissions see. A listener's bands may follow in `raw`, or be missing."""
    pipeline = model.pipeline
    width = len(model.pipeline.prior_mean)
    for features in raw:
        if features.ndim != 2 or features.shape[1] not in (width, width + model.front_end.bands * bool(model.listener)):
            cause = f"feats.scp has features of size {features.shape}, but the model was trained on {width} columns"
            raise DwellError(f"{cause}. Give audio, or features made as those for training were.")
        check_array("a matrix of feats.scp", features, np.float32, (None, None), -1e9, 1e9)
    if isinstance(pipeline, RunningMean):
        return list(map(pipeline.apply, raw))
    own = [features[:, :width] for features in raw]
    mean = pipeline.mean(cmvn_stats(own, width) if stats is None else stats)
    return [pipeline.apply(features, mean) for features in own]


def listeners_features(model: AcousticModel, raw: Array) -> Array | None:
    bands = raw[:, len(model.pipeline.prior_mean) :]
    return model.listener.pipeline.apply(bands) if model.listener and bands.size else None


def unadapted_twin(model: AcousticModel) -> AcousticModel:
    return dataclasses.replace(
        model, emissions=model.unadapted or model.emissions, unadapted=None, network=None, listener=None
    )


def estimate_speaker(
    model: AcousticModel,
    adapter: Adapter,
    features: Sequence[Array],
    alignments: Sequence[Array | None],
    current: Array,
) -> Array:
    pairs = [
        (matrix[: len(codes)], codes)
        for matrix, codes in zip(features, alignments, strict=True)
        if codes is not None and len(codes)
    ]
    if not pairs:
        return current
    parts = Segmentation.of(np.concatenate([codes for _, codes in pairs]), offsets([len(codes) for _, codes in pairs]))
    speech = (is_speech(parts.symbols))[parts.units]
    return adapter.estimate(np.vstack([matrix for matrix, _ in pairs]), parts.tied_states(model.tree), speech, current)


def adapt(model: AcousticModel, adapter: Adapter, features: Sequence[Array], label: Labeller, passes: int = 2) -> Array:
    """Label with the unadapted twin and estimate a transform; label again with it, and estimate again."""
    transform = adapter.identity
    for turn in range(passes):
        alignments = [
            label(turn > 0, apply_affine(matrix, transform) if turn else matrix, i) for i, matrix in enumerate(features)
        ]
        transform = estimate_speaker(model, adapter, features, alignments, transform)
        if np.array_equal(transform, adapter.identity):
            break
    return transform
