"""Transcribe recordings with a model, and write the utterances that it is fairly sure of as data to train on.

Reads   MODEL, a model folder; DATA, a corpus of any kind, whose transcripts are not used
Writes  OUTPUT as a data directory of model-labelled utterances; in it utt2confidences, skipped.txt and warnings.txt

Example: python steps/label_data.py exp/fast-teacher/model recordings exp/data/model-labelled-fast
"""

from pathlib import Path

from dwell.api.corpus_work import report_skipped
from dwell.api.labelling import label_corpus
from dwell.api.system import System
from dwell.cli.arguments import options_from, stage_parser
from dwell.cli.process import run_stage
from dwell.corpus.kaldi_writing import write_data_dir
from dwell.corpus.model_labels import write_confidences
from dwell.corpus.reading import read_corpus
from dwell.corpus.utterances import InputOptions, seconds_of
from dwell.errors import InputError, raise_all
from dwell.io.files.atomic import atomic_folder, write_lines
from dwell.io.files.tables import write_table
from dwell.parallel import keep_blas_to_one_thread


def main() -> None:
    parser = stage_parser(__doc__, "model", "data", "output", options=[InputOptions], threads=True)
    parser.add_argument("--base", type=Path, help="where relative paths are tried first")
    args = parser.parse_args()
    keep_blas_to_one_thread()
    data = read_corpus(args.data, options_from(args, InputOptions), typed_in=args.base, transcribed=False)
    raise_all(data.problems)
    labelled = label_corpus(System(args.model, aligns=False), data, args.threads)
    report_skipped(data, done=len(data.utterances), allowed_share=args.max_skipped)
    if not labelled:
        cause = "has no audio whose words the model is fairly sure of"
        raise InputError(args.data, None, cause, "Transcribe more speech of its kind, or leave untranscribed= out")
    utterances = [each.utterance for each in labelled]
    minutes = f"{seconds_of(utterances) / 60:.0f} of {seconds_of(data.utterances) / 60:.0f} untranscribed minutes"
    summary = f"{minutes} are trained on, model-labelled; the rest is pauses, other sound, or too unsure"
    with atomic_folder(args.output) as folder:
        write_data_dir(folder, utterances)
        write_confidences(folder, {each.utterance.key: each.words for each in labelled})
        write_table(folder / "skipped.txt", data.skipped)
        write_lines(folder / "warnings.txt", [summary, *data.warnings])
    print(summary)


if __name__ == "__main__":
    run_stage(main)
