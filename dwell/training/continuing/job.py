"""The one job that goes on from a trained model, from its folders to its output."""

import copy
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from dwell.alignment.transcripts import Transcripts
from dwell.checks import require
from dwell.corpus.copies import is_rough_copy
from dwell.corpus.model_labels import frame_weights, read_confidences
from dwell.features.archive import Shard
from dwell.io.files.atomic import atomic_folder
from dwell.io.files.tables import write_json
from dwell.lang.lexicon.entries import read_lang
from dwell.models.acoustic import AcousticModel
from dwell.models.combining import mixtures_among
from dwell.models.convolution import ConvolutionalNetwork
from dwell.store.acoustic import read_acoustic, write_acoustic
from dwell.training.checkpoints import Checkpoints
from dwell.training.continuing.gaussians import gather, with_adapted_gaussians
from dwell.training.continuing.networks import fine_tuned
from dwell.training.continuing.new_phones import most_similar_phones, with_new_phones
from dwell.training.labels import Labels
from dwell.training.neural.design import NetworkOptions
from dwell.training.neural.examples import Example, aligned_examples, hours_of, transcribed_examples
from dwell.training.neural.job import limit_threads
from dwell.training.neural.loop import Curve
from dwell.training.passes import Pass, TrainingShard
from dwell.training.rounds import Align, Round, update_model
from dwell.training.statistics import add_stats

GAUSSIAN_ROUNDS = 3
log = logging.getLogger(__name__)


class ContinuingJob(NamedTuple):
    lang: Path
    source: Path
    features: Sequence[Path]
    output: Path
    model_labelled: Path | None = None  # The data directory of those among the features that a model has labelled.
    threads: int = 1


def _without_copies(shard: Shard) -> Shard:
    """A rough copy takes its original's alignment."""
    originals = copy.copy(shard)
    keys = {utterance.key for group in shard.groups for utterance in group}
    originals.groups = [group for group in shard.groups if not is_rough_copy(group[0].key, keys)]
    return originals


def _aligned_and_adapted(
    old: AcousticModel, shards: Sequence[Shard], transcripts: Transcripts, threads: int
) -> tuple[AcousticModel, list[Labels]]:
    """Each round aligns better than the last, and adapts the old Gaussians anew."""
    round_ = Round(align=Align.FROM_SCRATCH, adapt=old.is_speaker_adapted)
    has_gaussians = mixtures_among(old.scorers) is not None
    if has_gaussians:
        round_ = round_._replace(accumulate=gather, update=lambda _, stats: with_adapted_gaussians(old, stats))
    data = [TrainingShard(_without_copies(shard), transcripts, Labels()) for shard in shards]
    model = old
    for _ in range(GAUSSIAN_ROUNDS if has_gaussians else 1):
        passes = [Pass(round_, model, shard, is_patient=True).run(threads) for shard in data]
        model = update_model(round_, model, add_stats(stats for _, stats in passes))
    return model, [labels for labels, _ in passes]


def _weighted(examples: Sequence[Example], model_labelled: Path, model: AcousticModel) -> list[Example]:
    confidences = read_confidences(model_labelled)

    def weighted(example: Example) -> Example:
        words = confidences.get(example.utterance.key)
        if words is None:
            return example
        return example._replace(weights=frame_weights(words, len(example.states), model.clock.shift_seconds))

    return list(map(weighted, examples))


def run_continuing_job(job: ContinuingJob, options: NetworkOptions) -> None:
    limit_threads(job.threads)
    lexicon = read_lang(job.lang)
    model = read_acoustic(job.source)
    copied_from = most_similar_phones(lexicon, model.units)
    if copied_from:
        log.info("new phones: %s", ", ".join(f"{new} starts as {old}" for new, old in copied_from.items()))
    shards = [Shard(folder) for folder in job.features]
    model = with_new_phones(model, copied_from)
    transcripts = Transcripts(lexicon, model.units)
    model, labels = _aligned_and_adapted(model, shards, transcripts, job.threads)
    all_labels = Labels()
    for shard_labels in labels:
        all_labels.update(shard_labels)

    examples = (
        transcribed_examples(shards) if model.is_ctc else aligned_examples(model, zip(shards, labels, strict=True))
    )
    require(examples, "no utterance is long enough to train on")
    if job.model_labelled:
        examples = _weighted(examples, job.model_labelled, model)
    curve: Curve = []
    kept_progress = []
    for place, scorer in enumerate(model.scorers):
        if isinstance(scorer, ConvolutionalNetwork):
            own_output = job.output.with_name(f"{job.output.name}.{place}")
            checkpoints = Checkpoints(own_output, options, [job.lang, job.source, *job.features])
            model, curve = fine_tuned(model, place, examples, options, checkpoints, transcripts)
            kept_progress.append(checkpoints)
    with atomic_folder(job.output) as folder:
        write_acoustic(folder, model)
        all_labels.write(folder)
        write_json(folder / "training.json", {"curve": curve, "hours": hours_of(examples), "new_phones": copied_from})
    for checkpoints in kept_progress:
        checkpoints.discard()
