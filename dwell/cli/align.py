"""`dwell align`, and the arguments of its two stages."""

import argparse
from pathlib import Path

from dwell.api.aligning import AlignRequest, align_corpus
from dwell.cli.arguments import options_from, switch
from dwell.corpus.utterances import InputOptions


def align(arguments: argparse.Namespace) -> None:
    request = AlignRequest(
        model=arguments.model,
        corpus=arguments.data,
        output=arguments.output,
        reading=options_from(arguments, InputOptions),
        lexicon=arguments.lexicon,
        language=arguments.language or "",
        guesses_words=arguments.guess_words,
        method=arguments.method,
        delay=arguments.delay,
        refines=arguments.refine,
        by_recording=arguments.by_recording,
        format=arguments.format,
        threads=arguments.threads if "threads" in arguments.given else None,
    )
    align_corpus(request)


def add_stage_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--base", type=Path, help="where relative paths are tried first")
    parser.add_argument("--language", default="")
    parser.add_argument("--guess-words", type=switch, default=True)


def stage_request(arguments: argparse.Namespace) -> AlignRequest:
    return AlignRequest(
        model=arguments.model,
        corpus=arguments.data,
        output=arguments.output,
        reading=options_from(arguments, InputOptions),
        language=arguments.language,
        guesses_words=arguments.guess_words,
        by_recording=True,
        threads=arguments.threads,
        typed_in=arguments.base,
    )
