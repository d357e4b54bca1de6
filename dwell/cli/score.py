"""`dwell score`."""

import argparse

from dwell.api.scoring import ScoreRequest, score_systems
from dwell.cli.arguments import options_from
from dwell.corpus.utterances import InputOptions
from dwell.scoring.transcripts.segments import TranscriptOptions


def score(arguments: argparse.Namespace) -> None:
    request = ScoreRequest(
        reference=arguments.reference,
        systems=arguments.systems,
        options=TranscriptOptions(
            options_from(arguments, InputOptions), column=arguments.reference_column, has_ids=arguments.ids
        ),
        hypothesis_column=arguments.hypothesis_column,
        output=arguments.output,
        unit=arguments.unit,
        normalises=arguments.normalise,
        threads=arguments.threads,
    )
    score_systems(request, show=print)
