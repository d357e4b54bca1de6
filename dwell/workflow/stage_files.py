"""Which folders under exp/ each stage reads. For training, the trainers' entries say."""

from collections.abc import Mapping

from dwell.training.rounds import TrainOptions
from dwell.training.trainers import DwellSource, LabelKind, Trainer, blocks, trainer_named
from dwell.workflow.settings import Settings
from dwell.workflow.trained_models import ORIGIN

AVERAGING_ROUNDS = 48  # With far fewer, each shard's network drifts towards its own speech.
RuleInputs = dict[str, str | list[str]]


class StageFiles:
    """A method that takes a `shard` gives the folders of all shards if it is None."""

    def __init__(self, models: Mapping[str, Settings], systems: Mapping[str, Settings], shards: list[str]) -> None:
        self._models = models
        self._systems = systems
        self._shards = shards

    def trainer(self, model: str) -> Trainer:
        return trainer_named(self._models[model]["trainer"])

    def _sharded(self, folder: str, shard: str | None) -> list[str]:
        return [f"{folder}/{number}" for number in ([shard] if shard else self._shards)]

    def features(self, front_end: str, data: str, shard: str | None = None) -> list[str]:
        return self._sharded(f"exp/features/{front_end}/{data}", shard)

    def _with_cmvn(self, front_end: str, data: str, shard: str | None) -> RuleInputs:
        features = self.features(front_end, data, shard)
        return {"features": features, "cmvn": [f"{folder}.cmvn.ark" for folder in features]}

    def _training_features(self, model: str, shard: str | None) -> RuleInputs:
        return self._with_cmvn(self._models[model]["train_front_end"], "train", shard)

    def features_trained_on(self, model: str) -> list[str]:
        """For a model that only joins others, those of the first."""
        if self.trainer(model).labels is LabelKind.NONE:
            return self.features_trained_on(self._models[model]["source"])
        return self.features(self._models[model]["train_front_end"], "train")

    def _own_alignments(self, model: str, shard: str | None = None) -> list[str]:
        if self.trainer(model).keeps_alignment:
            return self.labels(model, shard)
        return self._sharded(f"exp/alignments/{model}/{self._models[model]['front_end']}", shard)

    def labels(self, model: str, shard: str | None = None) -> list[str]:
        """What a model's training starts from."""
        source = self._models[model]["source"]
        match self.trainer(model).labels:
            case LabelKind.TRANSCRIPTS:
                return []
            case LabelKind.ALIGNMENT:
                return self._sharded(f"exp/alignments/{source}/{self._models[model]['train_front_end']}", shard)
            case LabelKind.ALIGNMENT_OF_OTHER_FEATURES:
                return self._own_alignments(source, shard)
            case LabelKind.PARTITION:
                return self._sharded(f"exp/partitions/{model}", shard)
            case LabelKind.OWN:
                return [f"exp/models/{model}"]
            case LabelKind.NONE:
                return self.labels(source, shard)

    def training_inputs(self, model: str, shard: str | None = None) -> RuleInputs:
        source = self._models[model]["source"]
        with_no_source = ["exp/lang"] if self.trainer(model).network else []
        return {
            "source": [f"exp/models/{source}"] if source else with_no_source,
            "labels": self.labels(model, shard),
            **self._training_features(model, shard),
        }

    def continuing_inputs(self, model: str) -> RuleInputs:
        settings = self._models[model]
        labelled = [settings["labelled_set"]] if "labelled_set" in settings else []
        features = [each for data in ("train", *labelled) for each in self.features(settings["train_front_end"], data)]
        return {
            "source": f"exp/models/{settings['source']}" if settings["source"] else ORIGIN,
            "labelled": [f"exp/data/{data}" for data in labelled],
            "features": features,
            "cmvn": [f"{folder}.cmvn.ark" for folder in features],
        }

    def partition_inputs(self, model: str, shard: str) -> RuleInputs:
        source = self._models[model]["source"]
        return {
            "source": f"exp/models/{source}",
            "alignment": self._own_alignments(source, shard),
            "features": self.features(self._models[model]["front_end"], "train", shard),
        }

    def dwell_labels(self, model: str) -> list[str]:
        if self.trainer(model).dwells is DwellSource.MODELS_ALIGNMENT:
            return self._own_alignments(model)
        return self.labels(model)

    def searched_labels(self, model: str) -> list[str]:
        """For a model whose `dwell_labels` are a partition."""
        return (
            self._own_alignments(model)
            if self.trainer(model).dwells is DwellSource.MODELS_ALIGNMENT_AND_PARTITION
            else []
        )

    def block_count(self, model: str) -> int:
        settings = self._models[model]
        return len(blocks(TrainOptions(settings["trainer"], training_effort=settings.get("training_effort", 1.0))))

    def block_inputs(self, model: str, block: int, shard: str) -> RuleInputs:
        return {
            "model": f"exp/rounds/{model}/{block}",
            "labels": [f"exp/rounds/{model}/{block - 1}-stats/{shard}"] if block else self.labels(model, shard),
            **self._training_features(model, shard),
        }

    def update_inputs(self, model: str, block: int) -> RuleInputs:
        return {
            "model": f"exp/rounds/{model}/{block}",
            "stats": self._sharded(f"exp/rounds/{model}/{block}-stats", None),
            **self._training_features(model, None),
        }

    def averaging_rounds(self, model: str) -> int:
        return max(2, round(AVERAGING_ROUNDS * self._models[model].get("training_effort", 1.0)))

    def decoding_inputs(self, system: str, data: str, shard: str | None = None) -> RuleInputs:
        settings = self._systems[system]
        return {
            "segments": self._sharded(f"exp/syllables/{data}", shard) if settings.get("definite_segments") else [],
            **self._with_cmvn(self._models[settings["model"]]["front_end"], data, shard),
        }
