"""From an utterance's searched pieces to what a user gets: timed words, and the N best strings."""

import dataclasses
import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from dwell.features.time_map import TimeMap
from dwell.io.annotations.timed import TIMED_FIELDS, Alternative, Interval, Result, part_of
from dwell.recognition.confidence.evidence import word_units
from dwell.recognition.confidence.sound import benefit_among
from dwell.recognition.ctc_edges import likely_edges_of_units
from dwell.recognition.pieces import SearchedPiece
from dwell.recognition.recogniser import Recogniser
from dwell.recognition.sections import best_joined
from dwell.recognition.timing import timed_units, word_posteriors
from dwell.search.lattice import Lattice
from dwell.search.paths import unit_path


def _piece_alternatives(recogniser: Recogniser, lattice: Lattice, count: int) -> Iterator[Alternative]:
    given = []  # Words that are spelt from other phones may be written alike.
    for cost, links in lattice.nbest(count):
        path = unit_path(lattice, recogniser.graph, links)
        if (words := recogniser.labels(lattice, path.words)) not in given:
            given.append(words)
            yield Alternative(words, path.syllables(recogniser.model.units), cost)


def _alternatives(
    recogniser: Recogniser, pieces: Sequence[SearchedPiece], parts: Sequence[Result], count: int
) -> list[Alternative]:
    """A piece that has lost words to the judge has only what is left of its best string."""
    best = [Alternative(words=[], syllables=[], cost=0.0)]
    for piece, part in zip(pieces, parts, strict=True):
        lattice = piece.outcome.lattice
        choices = _piece_alternatives(recogniser, lattice, count)
        if part.untranscribed or recogniser.phrases:
            words, syllables = ([item.label for item in items] for items in (part.words, part.syllables))
            choices = iter([Alternative(words, syllables, lattice.cost)])
        best = best_joined(best, choices, count)
    return best


def _timed(recogniser: Recogniser, piece: SearchedPiece, times: TimeMap) -> Result:
    model = recogniser.model
    path = piece.path
    edges = times.seconds(path.starts + piece.first)
    if model.is_ctc:
        edges = likely_edges_of_units(path, edges, model.scorers[0].step * model.clock.shift_seconds)
    calibrated = piece.findings.confidences(recogniser.calibration)
    if calibrated is None:
        confidences = word_posteriors(piece.outcome.lattice, path, model, same_words=recogniser.same_words)
    else:
        confidences = calibrated.tolist()
    result = timed_units(path, recogniser.labels(piece.outcome.lattice, path.words), model.units, edges, confidences)
    only_spells = recogniser.built.only_spells(model)
    for place, (number, word) in enumerate(zip(path.words, result.words, strict=False)):
        if not only_spells and number >= len(recogniser.words) and word.label not in recogniser.known_words:
            result.words[place] = dataclasses.replace(word, spelt=True)
    return result


def _words_alone(recogniser: Recogniser, piece: SearchedPiece, times: TimeMap) -> Result:
    """With their times, by which the judge and the list of other sound go."""
    path = piece.path
    units = word_units(path)
    firsts_and_lasts = path.starts[np.concatenate(units)] + piece.first
    starts, ends = times.seconds(firsts_and_lasts).reshape(2, -1).tolist()
    labels = recogniser.labels(piece.outcome.lattice, path.words.tolist())
    return Result(0.0, list(map(Interval, labels, starts, ends)))


def _judged(recogniser: Recogniser, piece: SearchedPiece, found: Result, benefit: float) -> Result:
    """With the words that are to be given. Those that are no speech become its untranscribed stretches."""
    are_speech = piece.findings.are_speech(recogniser.calibration, benefit)
    dropped = [] if are_speech is None else list(itertools.compress(found.words, ~are_speech))
    kept = found.words if are_speech is None else list(itertools.compress(found.words, are_speech))
    if recogniser.phrases and piece.findings.evidence:
        misfits = piece.findings.evidence.misfit[slice(None) if are_speech is None else are_speech]
        kept = list(recogniser.phrases.heard(kept, misfits.tolist()))
    return dataclasses.replace(part_of(found, kept), untranscribed=dropped) if kept != found.words else found


def result_of(
    recogniser: Recogniser,
    pieces: Sequence[SearchedPiece],
    frames: int,
    nbest: int = 0,
    timed: bool = True,
    earlier_odds: Sequence[float] = (),
) -> Result:
    """For an utterance of so many `frames`. Unless `timed`, only the words' labels need be filled in.

    In a stream, `earlier_odds` are the `speech_odds` of the words before it.
    """
    odds = [piece.findings.speech_odds(recogniser.calibration) for piece in pieces]
    benefit = benefit_among(np.concatenate([earlier_odds, *odds]))
    times = recogniser.model.time_map(frames)
    result = Result(times.duration)
    parts = []
    for piece in pieces:
        if timed or recogniser.phrases or (nbest and recogniser.calibration.speech):
            parts.append(_judged(recogniser, piece, _timed(recogniser, piece, times), benefit))
        elif recogniser.calibration.speech:
            parts.append(_judged(recogniser, piece, _words_alone(recogniser, piece, times), benefit))
        else:
            labels = recogniser.best_words(piece.outcome.lattice)
            parts.append(Result(0.0, [Interval(label, start=0, end=0) for label in labels]))
        for name in TIMED_FIELDS:
            getattr(result, name).extend(getattr(parts[-1], name))
    if nbest:
        result.nbest = _alternatives(recogniser, pieces, parts, nbest)
    return result
