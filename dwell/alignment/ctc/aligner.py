"""The robust aligner for a CTC model, which only locates the words. A manner model places their phones."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from dwell.alignment.aligned import AlignedUtterance
from dwell.alignment.ctc.conversation import TurnFinder
from dwell.alignment.ctc.guided import guided_path
from dwell.alignment.ctc.letter_costs import LetterCostScorer
from dwell.alignment.ctc.manner_model import band_levels, manner_model
from dwell.alignment.ctc.spellings import LetterTranscripts
from dwell.alignment.forced import ForcedAligner
from dwell.alignment.robust import AlignmentTask, Findings, RobustAligner
from dwell.alignment.segmentation.frame_costs import NATS_IN_A_STEP
from dwell.alignment.segmentation.passages import Location, Passage
from dwell.alignment.segmentation.placing import WordPosteriors
from dwell.alignment.transcripts import Transcripts
from dwell.arrays import Array, offsets
from dwell.errors import DwellError, UtteranceError
from dwell.features.streams import Features
from dwell.graph.paths import UnitPath
from dwell.lang.lexicon.entries import Lexicon
from dwell.lang.lexicon.units import PAUSE_SYMBOL, WORD_START
from dwell.models.acoustic import AcousticModel
from dwell.search.choice import make_search
from dwell.search.options import SearchOptions

CONTEXT_SECONDS = 2.0  # Around a passage, for its bands' floors and peaks.
EXCESS_SCALE = 2.5  # With it, a wrong word fits about as badly as it does under a model of phones.


class CtcAligner(RobustAligner):
    def __init__(self, model: AcousticModel, lexicon: Lexicon, refines: bool) -> None:
        phone_search = make_search(manner_model(lexicon, model.clock), SearchOptions(), statistics=None)
        super().__init__(ForcedAligner(phone_search, lexicon), refines)
        self._letter_costs = self._cost_scorer = LetterCostScorer(model)
        self._located = (LetterTranscripts if model.is_pretrained else Transcripts)(lexicon, model.units)

    def _heard(self, utterance: Findings, passage: Passage) -> WordPosteriors:
        assert utterance.frame_costs
        pronunciations = self._located.pronunciations(utterance.words[place] for place in passage.words)
        table = utterance.frame_costs.table[passage.first : passage.last]
        return WordPosteriors(table, pronunciations, self._letter_costs)

    def _locate_freely(self, utterance: Findings) -> Location:
        firsts = offsets(list(map(len, utterance.readings))).tolist()
        runs = itertools.groupby(enumerate(utterance.task.speakers), lambda word: word[1])
        places = ((speaker, [place for place, _ in run]) for speaker, run in runs)
        turns = [(speaker, range(firsts[own[0]], firsts[own[-1] + 1])) for speaker, own in places]
        if len(turns) > 1 and utterance.frame_costs:
            pronunciations = self._located.pronunciations(utterance.words)
            found = TurnFinder(self._letter_costs, utterance.frame_costs, pronunciations, turns).find()
            if found.passages:
                return found
        return super()._locate_freely(utterance)

    def _locate(self, utterance: Findings) -> Location:
        """Doubted words get a place too, since a manner model could not find one."""
        location = super()._locate(utterance)
        passages = [
            each
            if each.fixed or each.placement or not (len(each.words) and utterance.frame_costs)
            else each._replace(placement=self._heard(utterance, each).placement())
            for each in location.passages
        ]
        return location._replace(passages=passages)

    def _features(self, batch: Sequence[tuple[Findings, Passage]], texts: Sequence[tuple[str, ...]]) -> list[Features]:
        clock = self.model.clock
        shift = clock.sample_rate * clock.shift_seconds
        features = []
        for utterance, passage in batch:
            assert utterance.task.samples is not None
            first = max(passage.first - clock.frames_in(CONTEXT_SECONDS), 0)
            last = passage.last + clock.frames_in(CONTEXT_SECONDS)
            levels = band_levels(utterance.task.samples[int(first * shift) : int(last * shift)], clock)
            features.append(levels[passage.first - first : passage.last - first])
        return features

    def _path(self, passage: Passage, features: Features, words: tuple[str, ...]) -> tuple[UnitPath, Array]:
        if not passage.placement:
            return super()._path(passage, features, words)
        return guided_path(self.forced, features, words, passage.placement), np.zeros(len(words))

    def _excess(self, utterance: Findings, passage: Passage, path: UnitPath) -> Array:
        """A word's is shared among its phones by their lengths, since its letters are not theirs."""
        if not (utterance.frame_costs and len(passage.words)):
            return np.zeros(len(path.symbols))
        costs = utterance.frame_costs.within(slice(passage.first, passage.last))
        steps = self._heard(utterance, passage).word_costs(costs.table.astype(np.int16) - costs.free[:, None])
        of_words = steps * NATS_IN_A_STEP * EXCESS_SCALE
        words = np.cumsum(path.symbols & WORD_START > 0) - 1
        frames = np.diff(path.starts) * (path.symbols != PAUSE_SYMBOL)
        return np.asarray(of_words[words] * frames / np.bincount(words.clip(0), frames)[words.clip(0)])

    def _misplaced_share(self, utterance: Findings) -> float:
        """A risk counts for its square, since it is that of a small error, and most such words stay near."""
        risks = [each.passage.placement.risks for each in utterance.aligned if each.passage.placement]
        return float(np.mean(np.concatenate(risks) ** 2)) if risks else 0.0

    def align(self, tasks: Sequence[AlignmentTask]) -> Iterator[AlignedUtterance | UtteranceError]:
        if any(task.samples is None for task in tasks):
            raise DwellError("a CTC model aligns audio, and not stored features. Give a corpus with its recordings.")
        lexicon = self.forced.transcripts.lexicon
        if lexicon.phones.issubset(self.model.units.names):
            return super().align(tasks)
        return CtcAligner(self._letter_costs.model, lexicon, self._refines).align(tasks)  # New words brought phones.
