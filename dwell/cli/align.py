"""`dwell align`."""

import argparse

from dwell.api.aligning import AlignRequest, align_corpus
from dwell.cli.arguments import options_from
from dwell.corpus.utterances import InputOptions


def align(arguments: argparse.Namespace) -> None:
    request = AlignRequest(
        model=arguments.model,
        corpus=arguments.data,
        output=arguments.output,
        reading=options_from(arguments, InputOptions),
        lexicon=arguments.lexicon,
        guesses_words=arguments.guess_words,
        method=arguments.method,
        delay=arguments.delay,
        refines=arguments.refine,
        by_recording=arguments.by_recording,
        format=arguments.format,
        threads=arguments.threads,
    )
    align_corpus(request)
