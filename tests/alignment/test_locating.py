import types

import numpy as np
import pytest

from dwell.alignment.segmentation import locating
from dwell.alignment.segmentation.frame_costs import NATS_IN_A_STEP, FrameCostScorer, _best_units
from dwell.alignment.segmentation.locating import locate, pronunciation_taken
from dwell.alignment.segmentation.passages import misrecognised, passages, untranscribed
from dwell.features.clock import FrameClock
from dwell.graph.word_slots import FILLER, GAP_STATES, PAUSE, SlotPath
from dwell.lang.lexicon.units import PAUSE_SYMBOL, PLACES

LABELS = 22
CLOCK = FrameClock()


def scorer_with(columns, pause, anything):
    """Only what locating needs of one, with no model behind it."""
    scorer = FrameCostScorer.__new__(FrameCostScorer)
    scorer.model = types.SimpleNamespace(clock=CLOCK)
    scorer.columns = columns
    scorer.pause = pause
    scorer.anything = anything
    return scorer


SCORER = scorer_with(columns=np.arange(3 * LABELS, dtype=np.int32).reshape(-1, 3), pause=66, anything=67)


def columns(symbols):
    return SCORER.columns[np.array(symbols) // PLACES].ravel().tolist()


def random_words(random, count):
    return [(random.integers(2, LABELS, random.integers(1, 6)) * PLACES).tolist() for _ in range(count)]


def moves(words):
    """Every way from one (word, cell) to the next in one frame, with its cost."""
    found = {}
    for word in range(len(words) + 1):
        last = (word - 1, GAP_STATES + len(columns(words[word - 1])) - 1) if word else None
        cells = [(word, GAP_STATES + n) for n in range(len(columns(words[word])) if word < len(words) else 0)]
        found[last, (word, FILLER)] = locating.OPENING_COST / NATS_IN_A_STEP
        steps = [(last, (word, PAUSE)), ((word, FILLER), (word, PAUSE)), *zip(cells, cells[1:], strict=False)]
        steps += [(source, cells[0]) for source in (last, (word, FILLER), (word, PAUSE)) if cells]
        found |= dict.fromkeys([*steps, *((cell, cell) for cell in (*cells, (word, FILLER), (word, PAUSE)))], 0)
    for (source, (word, cell)), cost in list(found.items()):
        for later in range(word + 1, len(words) + 1 if cell < GAP_STATES else 0):
            skipping = cost + (locating.SKIP_COST + (later - word) * locating.SKIPPED_WORD_COST) / NATS_IN_A_STEP
            found[source, (later, cell)] = min(skipping, found.get((source, (later, cell)), np.inf))
    return found


@pytest.mark.parametrize("seed", range(6))
def test_the_path_is_as_cheap_as_a_plain_search_finds(seed):
    random = np.random.default_rng(seed)
    words = random_words(random, 4)
    table = random.integers(0, 255, (45, 68)).astype(np.uint8)
    table[:, SCORER.anything] //= 1 + seed
    allowed = moves(words)

    def frame_cost(frame, word, cell):
        return int(table[frame, [SCORER.anything, SCORER.pause][cell] if cell < 2 else columns(words[word])[cell - 2]])

    costs = {None: 0}
    for frame in range(len(table)):
        reached = [(target, costs[source] + cost) for (source, target), cost in allowed.items() if source in costs]
        costs = {target: cost + frame_cost(frame, *target) for target, cost in sorted(reached, key=lambda p: -p[1])}
    path = list(zip(*(values.tolist() for values in locate(table, [[word] for word in words], SCORER)), strict=True))
    path_cost = sum(
        allowed[step] + frame_cost(t, *step[1]) for t, step in enumerate(zip([None, *path], path, strict=False))
    )
    assert path_cost == pytest.approx(
        min(costs[4, FILLER], costs[4, PAUSE], costs.get((3, 1 + len(columns(words[3]))), np.inf))
    )


def test_the_loop_of_units_finds_what_was_said():
    random = np.random.default_rng(0)
    units = SCORER.columns[:5]
    said = np.array(
        [(unit, state) for unit in (3, 1, 1, 4) for state in range(3) for _ in range(random.integers(1, 4))]
    )
    table = random.integers(60, 255, (len(said), 68)).astype(np.uint8)
    path = np.zeros(said.shape, np.int32)
    table[np.arange(len(said)), units[said[:, 0], said[:, 1]]] = 0
    scratch = np.full(units.shape, np.inf), np.zeros((len(said), *units.shape), np.uint8), np.zeros(len(said), np.int32)
    _best_units(table, units, np.full(5, 30.0), *scratch, path)
    assert path.tolist() == said.tolist()


def test_a_long_recording_with_a_refrain_and_large_holes_in_its_text_and_its_speech():
    random = np.random.default_rng(0)
    words = []
    spoken_columns = []
    spoken = {}
    gaps = []
    refrain = random_words(random, 40)
    for kind, count in (
        ("?", 150),
        ("=", 90),
        ("r", 0),
        ("-", 3000),
        ("=", 200),
        ("?r", 0),
        ("=", 30),
        ("r", 0),
        ("-", 9),
    ):
        first = len(spoken_columns)
        for word in refrain if "r" in kind else random_words(random, count):
            spoken |= {len(words): len(spoken_columns)} if kind in "=r" else {}
            words += [] if "?" in kind else [word]
            spoken_columns += (
                [] if kind == "-" else np.repeat(columns(word), random.integers(1, 5, 3 * len(word))).tolist()
            )
        gaps += [(first, len(spoken_columns))] if "?" in kind else []
        spoken_columns += [SCORER.pause] * 30
    table = random.integers(60, 200, (len(spoken_columns), 68)).astype(np.uint8)
    table[np.arange(len(spoken_columns)), spoken_columns] = random.integers(0, 30, len(spoken_columns))
    table[:, SCORER.anything] = np.where(np.array(spoken_columns) == SCORER.pause, table[:, SCORER.pause], 50)
    place = locate(table, [[word] for word in words], SCORER)
    left_out = untranscribed(place, np.array(spoken_columns) != SCORER.pause, CLOCK)
    found = passages(place, left_out, CLOCK)
    assert len(spoken_columns) > 3 * locating.WINDOW_FRAMES
    assert np.abs(np.array(left_out) - gaps).max() <= 2
    assert np.concatenate([passage.words for passage in found]).tolist() == list(spoken)
    assert all(p.first <= spoken[word] + 2 < p.last for p in found for word in p.words)


def test_opening_words_are_not_taken_from_chatter_that_fills_the_first_window():
    random = np.random.default_rng(1)
    words = random_words(random, 60)
    chatter = [*random_words(random, 50), *words[:4], *random_words(random, 80)]
    before, spoken_columns = (
        np.repeat(np.concatenate(list(map(columns, said))), 4) for said in (chatter, [*chatter, *words])
    )
    table = np.full((len(spoken_columns), 68), 150, np.uint8)
    table[np.arange(len(spoken_columns)), spoken_columns] = 0
    table[:, SCORER.anything] = 20
    table[len(before) + np.arange(6), spoken_columns[len(before) :][:6]] = 5  # The true start fits a little worse.
    place = locate(table, [[word] for word in words], SCORER)
    assert len(before) > locating.WINDOW_FRAMES
    assert abs(np.argmax(place.places >= GAP_STATES) - len(before)) <= 2


def place_of(*stretches):
    words, cells, frames = np.array(stretches).T
    return SlotPath(words.repeat(frames), cells.repeat(frames))


def test_untranscribed_speech_gives_back_what_it_clipped_from_the_words_beside_it():
    place = place_of((0, GAP_STATES, 30), (1, FILLER, 170), (1, GAP_STATES, 30))
    speaking = np.ones(230, bool)
    speaking[33:70] = speaking[150:196] = False
    assert untranscribed(place, speaking, CLOCK) == [(70, 150)]
    speaking[180:196] = True  # Long enough to be a word of its own.
    assert untranscribed(place, speaking, CLOCK) == [(70, 200)]


@pytest.mark.parametrize(
    ("before", "frames", "states", "kept"),
    [(1, 80, 9, [1, 2]), (3, 80, 9, [1, 2]), (4, 80, 9, []), (1, 300, 9, []), (1, 80, 30, [])],
    ids=["in their place", "after the skip", "elsewhere", "too long", "too short"],
)
def test_skipped_words_are_kept_only_where_a_moment_of_speech_has_room_for_them(before, frames, states, kept):
    place = place_of(*sorted([(0, GAP_STATES, 30), (3, GAP_STATES, 30), (before, FILLER, frames)]))
    assert (
        list(misrecognised(place, untranscribed(place, np.ones(60 + frames, bool), CLOCK), [states] * 4, CLOCK)) == kept
    )


@pytest.mark.parametrize("count", [12, 400], ids=["one window", "several windows"])
def test_any_pronunciation_of_a_word_is_found(count):
    random = np.random.default_rng(count)
    words = [random_words(random, random.integers(1, 4)) for _ in range(count)]
    taken = [int(random.integers(len(ways))) for ways in words]
    said = [
        columns(ways[way]) + [SCORER.pause] * int(random.integers(2)) for ways, way in zip(words, taken, strict=True)
    ]
    spoken_columns = np.concatenate(said).repeat(3)
    table = np.full((len(spoken_columns), 68), 200, np.uint8)
    table[np.arange(len(spoken_columns)), spoken_columns] = 0
    table[:, SCORER.anything] = 50
    place = locate(table, words, SCORER)
    found = [ways[pronunciation_taken(place, word, ways, SCORER)] for word, ways in enumerate(words)]
    assert found == [ways[way] for ways, way in zip(words, taken, strict=True)]


@pytest.mark.parametrize("pause_frames", [0, 20])
def test_a_pause_inside_a_way_may_be_left_out(pause_frames):
    first = [2 * PLACES]
    second = [3 * PLACES]
    other = [4 * PLACES]
    ways = [other, [*first, PAUSE_SYMBOL, *second]]
    spoken_columns = [*columns(first), *[SCORER.pause] * pause_frames, *columns(second)]
    table = np.full((len(spoken_columns), 68), 255, np.uint8)
    table[np.arange(len(spoken_columns)), spoken_columns] = 0
    scorer = scorer_with(np.vstack([[SCORER.pause] * 3, SCORER.columns[1:]]), SCORER.pause, SCORER.anything)
    place = locate(table, [ways], scorer)
    assert pronunciation_taken(place, 0, ways, scorer) == 1
    assert (place.places >= GAP_STATES).all()
