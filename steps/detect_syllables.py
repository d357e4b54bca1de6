"""Find definite segments and their ranges of syllable counts (MBSDA). No model is needed.

Reads   DATA, a shard with audio
Writes  OUTPUT/segments (segment, utterance, start, end); OUTPUT/ranges (segment, fewest and most syllables,
        start and end of the part that holds no pause); OUTPUT/cost.json

Example: python steps/detect_syllables.py exp/shards/dev/1 exp/syllables/dev/1
"""

from dwell.cli.arguments import stage_parser
from dwell.cli.process import run_stage
from dwell.corpus.kaldi import read_prepared
from dwell.errors import InputError, UtteranceError
from dwell.io.audio.reading import read_audio
from dwell.io.files.atomic import atomic_folder
from dwell.io.files.tables import write_json
from dwell.processes import cpu_seconds
from dwell.progress import progress
from dwell.syllables.detection import detect_segments
from dwell.syllables.files import write_segments
from dwell.syllables.similar import DETECTION_CLOCK


def main() -> None:
    args = stage_parser(__doc__, "data", "output").parse_args()
    found = {}
    for utterance in progress(read_prepared(args.data).utterances, "utterance"):
        if utterance.audio is None:
            raise InputError(
                args.data, None, "has no audio, which syllable detection needs", "Give a wav.scp, or use another system"
            )
        try:
            found[utterance.key] = detect_segments(
                read_audio(utterance.audio, DETECTION_CLOCK.sample_rate), DETECTION_CLOCK.sample_rate
            )
        except UtteranceError as error:
            print(f"{utterance.key}: {error}")
    with atomic_folder(args.output) as folder:
        write_segments(folder, found)
        write_json(folder / "cost.json", {"cpu_seconds": cpu_seconds()})


if __name__ == "__main__":
    run_stage(main)
