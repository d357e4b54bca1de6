"""`dwell score`."""

import argparse

from dwell.api.scoring import ScoreRequest, score_systems
from dwell.cli.arguments import options_from
from dwell.corpus.utterances import InputOptions


def score(arguments: argparse.Namespace) -> None:
    request = ScoreRequest(
        reference=arguments.reference,
        systems=arguments.systems,
        reading=options_from(arguments, InputOptions),
        output=arguments.output,
        unit=arguments.unit,
        normalises=arguments.normalise,
        threads=arguments.threads,
    )
    score_systems(request, show=print)
