"""A model's lexicon and the user's, as each kind of work needs them."""

import dataclasses
import functools
import itertools
import logging
from pathlib import Path

from dwell.errors import made_for_another_model
from dwell.features.encoders.letter_scores import LetterScores
from dwell.io.files.tables import read_json
from dwell.io.files.text import read_text
from dwell.lang.lexicon.entries import Lexicon, parse_lang
from dwell.models.acoustic import AcousticModel

SAMPLED_WORDS = 200  # To see whether a lexicon was made for the model.
log = logging.getLogger(__name__)


class Lexicons:
    """Taking one apart is slow, and recognition seldom needs it. So that waits until it is asked for."""

    def __init__(self, folder: Path, model: AcousticModel, given: Path | None, encoding: str, language: str) -> None:
        self._folder = folder
        self._model = model
        self._settings = read_json(folder / "lang/lang.json")
        self._text = read_text(folder / "lang/lexiconp.txt")
        self._given_path = given
        self._encoding = encoding
        self._language = language
        # In recognition. A pretrained model hears letters, so a lexicon serves it only to align.
        self.replacement = None if model.is_pretrained else given

    @functools.cached_property
    def given(self) -> Lexicon | None:
        if not self._given_path:
            return None
        from dwell.lang.lexicon.reading import read_lexicon

        return read_lexicon(self._given_path, self._encoding, () if self._model.is_pretrained else self._own.nuclei)

    @functools.cached_property
    def _own(self) -> Lexicon:
        lines = ((number, line) for number, line in enumerate(self._text.split("\n"), 1) if line)
        lexicon = parse_lang(self._folder / "lang", self._settings, lines)
        stride = len(lexicon.entries) // SAMPLED_WORDS + 1
        sample = [pronunciations[0] for pronunciations in itertools.islice(lexicon.entries.values(), 0, None, stride)]
        if sum(bool(self._model.units.spell(pronunciation)) for pronunciation in sample) <= len(sample) / 2:
            raise made_for_another_model(self._folder / "lang")
        return lexicon

    def _in_language(self, lexicon: Lexicon) -> Lexicon:
        if not self._language:
            return lexicon
        from dwell.lang.lexicon.in_language import in_language

        return in_language(lexicon, self._language)

    @property
    def _has_adapters(self) -> bool:
        front_end = self._model.streams[0].front_end
        return isinstance(front_end, LetterScores) and bool(front_end.adapter)

    def check_for_recognition(self) -> None:
        """What was given must not pass for having had an effect."""
        if not self._model.is_pretrained:
            if self._language:
                self._in_language(self.for_recognition())
        elif self._given_path or (self._language and not self._has_adapters):
            log.warning("warning: this model writes its own language's letters, whatever the lexicon or the language")

    def for_recognition(self) -> Lexicon:
        return (self.replacement and self.given) or self._own

    def for_new_words(self) -> Lexicon:
        from dwell.lang.lexicon.guessing import with_guesses

        lexicon = self.for_recognition() if self.replacement else with_guesses(self._own, self._folder / "graph")
        return lexicon if self._model.is_pretrained else self._in_language(lexicon)

    @functools.cached_property
    def in_own_units(self) -> Lexicon:
        """With those of the given words that the model can spell."""
        if self.given is None or self._model.is_pretrained:
            return self._own
        from dwell.lang.lexicon.additions import usable_part, with_additions

        usable, warnings = usable_part(self.given, self._model.units)
        for warning in warnings:
            log.warning("warning: %s: %s", self._given_path, warning)
        return with_additions(self._own, usable)

    @functools.cached_property
    def for_alignment(self) -> Lexicon:
        """For a pretrained model the phones may be any."""
        if not self._model.is_pretrained:
            return self._in_language(self.in_own_units)
        from dwell.lang.lexicon.espeak import espeak_code

        lexicon = self.given or Lexicon(entries={}, nuclei=frozenset(), digraphs={})
        lexicon = dataclasses.replace(lexicon, entries=dict(lexicon.entries), takes_new_phones=True)
        is_only_an_adapter = self._has_adapters and not espeak_code(self._language)
        return lexicon if is_only_an_adapter else self._in_language(lexicon)
