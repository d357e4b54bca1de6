"""The aligner, trained from nothing on sounds whose edges are known."""

import numpy as np
import pytest

from dwell.alignment.segmentation.frame_costs import FrameCostScorer
from dwell.alignment.segmentation.location import WordFinder
from dwell.alignment.transcripts import Transcripts
from dwell.corpus.corrections import Corrections
from dwell.features.spectral import Cepstra
from dwell.features.standardising import REACH_FRAMES, sums_nearby
from dwell.features.streams import Features
from dwell.features.voices import clusters, voice_print
from dwell.lang.lexicon.phones import PAUSE
from dwell.lang.lexicon.units import Units
from dwell.training.aligner.long_start import first_passages
from dwell.training.aligner.model import Transcribed, train_aligner
from support.files import RATE
from support.sounds import lexicon_of, random_word, sentence, sound


def features(samples):
    return Features({"cepstra": Cepstra().compute(samples)})


@pytest.fixture(scope="module")
def corpus():
    random = np.random.default_rng(0)
    texts = [tuple(random_word(random) for _ in range(5)) for _ in range(40)]
    return [(words, *sentence(random, words)) for words in texts]


@pytest.fixture(scope="module")
def lexicon(corpus):
    return lexicon_of({word for words, _, _ in corpus for word in words})


@pytest.fixture(scope="module")
def find(corpus, lexicon):
    model = train_aligner(
        [[Transcribed(features(samples), words)] for words, samples, _ in corpus], lexicon, [Cepstra()]
    )
    scorer = FrameCostScorer(model)
    transcripts = Transcripts(lexicon, model.units)

    def location(samples, words):
        raw = features(samples)
        frame_costs = scorer.frame_costs(raw, model.normalise([raw])[0])
        return WordFinder(scorer, frame_costs, [list(transcripts.spellings(word)) for word in words]).find()

    return location


def starts_of(location):
    return np.concatenate([passage.first + passage.placement.firsts for passage in location.passages]) / 100


def risks_of(location):
    return np.concatenate([passage.placement.risks for passage in location.passages])


def test_it_learns_where_the_words_are_and_is_sure(corpus, find):
    for words, samples, edges in corpus[:10]:
        location = find(samples, words)
        assert starts_of(location) == pytest.approx(edges[:-1], abs=0.05)
        assert risks_of(location).max() < 0.01
        assert not location.without_text


def test_a_sound_that_the_transcript_leaves_out_moves_no_word(corpus, find):
    words, samples, edges = corpus[0]
    false_start = sound(np.random.default_rng(1), list("usamiu"), [1600] * 6)
    location = find(np.insert(samples, round(edges[2] * RATE), false_start), words)
    assert starts_of(location) == pytest.approx(edges[:-1] + 0.6 * (np.arange(5) >= 2), abs=0.05)
    assert np.ravel(location.without_text) / 100 == pytest.approx([edges[2], edges[2] + 0.6], abs=0.1)


def test_a_word_that_is_said_twice_and_written_once_is_at_risk(corpus, find):
    words, samples, edges = corpus[1]
    first, last = np.rint(edges[2:4] * RATE).astype(int)
    pause = samples[:3000]
    said_twice = np.concatenate(
        [samples[:first], pause, samples[first:last], pause, samples[first:last], pause, samples[last:]]
    )
    risks = risks_of(find(said_twice, words))
    assert risks[2] > 0.1
    assert np.delete(risks, 2).max() < 0.02


def test_words_that_are_not_spoken_are_left_out(corpus, find):
    words, samples, _ = corpus[2]
    location = find(samples, (*words[:3], *corpus[3][0], *words[3:]))
    assert np.concatenate([passage.words for passage in location.passages]).tolist() == [0, 1, 2, 8, 9]


def test_training_follows_corrected_phones(corpus, lexicon):
    """These corrections say that every phone starts 30 ms early, and so the model comes to."""
    random = np.random.default_rng(2)
    speakers = []
    for words, _, _ in corpus:
        names = "".join(words)
        samples = sound(random, [PAUSE, *names, PAUSE], [4000, *[1600] * len(names), 4000])
        phones = [(0.22 + 0.1 * number, 0.32 + 0.1 * number, name) for number, name in enumerate(names)]
        speakers.append([Transcribed(features(samples), words, Corrections(phones=phones))])

    def first_start(speakers):
        model = train_aligner(speakers, lexicon, [Cepstra()], rounds=6)
        scorer = FrameCostScorer(model)
        raw, words, _ = speakers[0][0]
        pronunciations = [list(Transcripts(lexicon, model.units).spellings(word)) for word in words]
        return starts_of(WordFinder(scorer, scorer.frame_costs(raw, model.normalise([raw])[0]), pronunciations).find())

    assert first_start(speakers) == pytest.approx(0.21 + 0.4 * np.arange(5), abs=0.011)
    uncorrected = [[utterance._replace(corrections=Corrections())] for (utterance,) in speakers]
    assert first_start(uncorrected).mean() > first_start(speakers).mean() + 0.015


def test_a_long_recording_at_an_uneven_pace_is_cut_between_the_right_words():
    random = np.random.default_rng(0)
    names = []
    lengths = []
    starts = []
    words = tuple(random_word(random) for _ in range(150))
    for number, word in enumerate(words):
        names += [PAUSE] * (number % 9 == 0)
        lengths += [6000] * (number % 9 == 0)
        starts.append(sum(lengths) / RATE * 100)
        names += word
        lengths += (random.integers(1100, 1900, 4) + 8 * (75 - number) * (number > 40) // 2).tolist()
    lexicon = lexicon_of(words)
    recording = Transcribed(features(sound(random, names, lengths)), words)
    (found,) = first_passages([recording], Transcripts(lexicon, Units.of(lexicon)), Cepstra(), seconds=600)
    assert len(found) >= 4
    assert np.concatenate([passage.words for passage in found]).tolist() == list(range(150))
    assert all(passage.first <= starts[word] < passage.last for passage in found for word in passage.words)


def test_sums_nearby_are_those_of_a_plain_loop():
    values = np.random.default_rng(0).normal(size=(500, 2))
    plain = [values[max(row - REACH_FRAMES, 0) : row + REACH_FRAMES].sum(axis=0) for row in range(500)]
    assert sums_nearby(values, REACH_FRAMES) == pytest.approx(np.array(plain))


def test_recordings_are_grouped_by_their_channel(corpus):
    muffled = [np.convolve(samples, np.ones(6, np.float32) / 6) for _, samples, _ in corpus[6:12]]
    recordings = [samples for _, samples, _ in corpus[:6]] + muffled
    numbers = clusters(np.array([voice_print(features(samples).main) for samples in recordings]), 2)
    assert numbers.tolist() == [numbers[0]] * 6 + [3 - numbers[0]] * 6
