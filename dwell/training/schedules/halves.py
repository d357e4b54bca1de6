"""The tied states of a network that scores steps: two for each phone, as in Kaldi's chain models."""

from functools import partial

from dwell.lang.lexicon.units import PAUSE_LABEL
from dwell.models.acoustic import AcousticModel
from dwell.models.alignments import HALVES, in_halves
from dwell.models.convolution import STEP
from dwell.models.tree import RIGHT
from dwell.training.gaussians import accumulate_hmm, update_hmm
from dwell.training.labels import AlignedBatch
from dwell.training.rounds import Round, TrainOptions
from dwell.training.schedules.phone_models import CONTEXTS, update_tree
from dwell.training.statistics import Stats
from dwell.training.trees import context_stats


def _halved(batch: AlignedBatch) -> AlignedBatch:
    return AlignedBatch([each._replace(codes=in_halves(each.codes, STEP)) for each in batch.utterances])


def _accumulate_left_contexts(model: AcousticModel, batch: AlignedBatch) -> Stats:
    """A tree that never asks what follows spares the search a copy of each phone for each of its followers."""
    parts = _halved(batch).parts
    contexts = parts.contexts[parts.units]
    contexts[:, RIGHT] = PAUSE_LABEL
    return {CONTEXTS: context_stats(contexts, parts.states, batch.frames)}


def halves_rounds(options: TrainOptions, frames: float) -> list[Round]:
    """Its Gaussians never align: the source's times stand."""
    return [
        Round(
            _accumulate_left_contexts, partial(update_tree, size=options.model_size, parts_marks=True, states=HALVES)
        ),
        Round(lambda model, batch: accumulate_hmm(model, _halved(batch)), update_hmm),
    ]
