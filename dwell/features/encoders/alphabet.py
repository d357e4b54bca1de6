"""What the outputs of a pretrained CTC model stand for, as its own files say."""

import unicodedata
from collections.abc import Mapping
from typing import Any, NamedTuple

from dwell.checks import require
from dwell.errors import DwellError, InputError, excerpt, first_few
from dwell.features.encoders.fetching import ModelFiles, read_design
from dwell.features.encoders.letter_scores import BLANK_COLUMN, DELIMITER_COLUMN, FIRST_LETTER_COLUMN, UNKNOWN_COLUMN
from dwell.io.files.tables import read_users_json
from dwell.lang.lexicon.entries import TAG
from dwell.lang.lexicon.letters import fold
from dwell.lang.text.languages import three_letter_codes
from dwell.messages import setting

EXAMPLE = "facebook/wav2vec2-base-960h"
VOCABULARY = "vocab.json"
TOKENISER = "tokenizer_config.json"
_PART_OF_WORDS = "'-"


class Alphabet(NamedTuple):
    letters: dict[str, str]  # Each in lower case, with the way that the model writes it.
    columns: list[int]  # For each of the model's outputs.
    adapter: str = ""  # MMS has one for each language.


def _refuse_other_kinds(files: ModelFiles, config: Any) -> None:
    if isinstance(config, dict) and config.get("model_type") == "whisper":
        remedy = (
            f"Let Whisper write subtitles, put them beside the recording, and align those with a CTC model, such as "
            f"{EXAMPLE}. Or train on its encoder, with `dwell train --encoder`"
        )
        raise InputError(files.source, None, "is a Whisper model, whose decoder Dwell does not run", remedy)
    read_design(files)
    if not any(str(name).endswith("ForCTC") for name in config.get("architectures") or ["ForCTC"]):
        remedy = (
            f"Give one that was fine-tuned with CTC, such as {EXAMPLE}. Or train on it, with `dwell train --encoder`"
        )
        raise InputError(files.source, None, "has no output layer for letters", remedy)


def _adapter_for(language: str, adapters: Mapping[str, Any], source: str) -> str:
    if language in adapters or (not language and len(adapters) == 1):
        return language or next(iter(adapters))
    codes = three_letter_codes(language) if language else []
    fitting = [name for code in codes for name in adapters if name.partition("-")[0] == code]
    if len(fitting) == 1 or (fitting and fitting[0] == codes[0]):
        return fitting[0]
    cause = f"has {len(fitting) or 'no'} adapters for {excerpt(language)}" if language else "needs a language"
    raise InputError(source, None, cause, f"Give {setting('language')} with one of {first_few(fitting or adapters)}")


def _token(settings: Mapping[str, Any], name: str, default: str) -> str | None:
    token = settings.get(name, default)
    return str(token["content"]) if isinstance(token, dict) else token


def _is_letter(token: str) -> bool:
    return token in _PART_OF_WORDS or any(unicodedata.category(character)[0] in "LMN" for character in token)


def _alphabet(vocabulary: Mapping[str, int], settings: Mapping[str, Any], config: Mapping[str, Any]) -> Alphabet:
    """Punctuation is no sound, so it counts as the blank."""
    blank = vocabulary.get(_token(settings, "pad_token", "<pad>") or "", config.get("pad_token_id", 0))
    delimiters = (_token(settings, "word_delimiter_token", "|"), " ")
    columns = {}
    letters: dict[str, str] = {}
    for token, output in vocabulary.items():
        if output == blank:
            columns[output] = BLANK_COLUMN
        elif token in delimiters:
            columns[output] = DELIMITER_COLUMN
        elif TAG.fullmatch(token):
            columns[output] = UNKNOWN_COLUMN
        elif fold(token) and _is_letter(fold(token)) and token.split() == [token]:
            letters.setdefault(fold(token), token.lower() if settings.get("do_lower_case") else token)
            columns[output] = FIRST_LETTER_COLUMN + list(letters).index(fold(token))
        else:
            columns[output] = BLANK_COLUMN
    require(letters and min(columns) >= 0, "it lists no letters")
    return Alphabet(letters, [columns.get(output, UNKNOWN_COLUMN) for output in range(max(*columns, blank) + 1)])


def read_alphabet(files: ModelFiles, language: str = "") -> Alphabet:
    """Refuses a model that is no CTC model over letters."""
    config = read_users_json(files.config)
    _refuse_other_kinds(files, config)
    if not (vocabulary_file := files.find(VOCABULARY)):
        raise InputError(files.source, None, f"has no {VOCABULARY}", "Give a model with its tokeniser's files")
    vocabulary = read_users_json(vocabulary_file)
    settings = read_users_json(found) if (found := files.find(TOKENISER)) else {}
    try:
        kind = settings.get("tokenizer_class") or "Wav2Vec2CTCTokenizer"
        require(kind == "Wav2Vec2CTCTokenizer", f"its tokeniser is {excerpt(kind)}")
        if not any(isinstance(entry, dict) for entry in vocabulary.values()):
            return _alphabet(vocabulary, settings, config)
        adapter = _adapter_for(language, vocabulary, files.source)
        return _alphabet(vocabulary[adapter], settings, config)._replace(adapter=adapter)
    except InputError:
        raise
    except (DwellError, KeyError, TypeError, AttributeError) as error:
        cause = f"is no vocabulary of letters ({str(error).rstrip('.')})"
        raise InputError(vocabulary_file, None, cause, f"Give another model, such as {EXAMPLE}") from None
