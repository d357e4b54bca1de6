"""Go on from a trained model with more speech. It takes in new phones, adapts Gaussians and fine-tunes networks.

Reads   LANG; SOURCE, a model folder or an acoustic model; each shard's FEATURES, from compute_features.py --like,
        with any rough copies; --model-labelled, from label_data.py, if some of them are of that set
Writes  OUTPUT/acoustic.json and its arrays; OUTPUT/training.json; OUTPUT/{ali,trans}.{ark,scp}, OUTPUT/skipped.txt

Example: python steps/continue_training.py exp/lang exp/origin exp/features/rough-like-origin/train/1 \\
             exp/models/continued
"""

from pathlib import Path

from dwell.cli.arguments import add_options, options_from, stage_parser
from dwell.cli.process import run_stage
from dwell.parallel import keep_blas_to_one_thread
from dwell.store.model_folder import ModelParts, is_model_folder
from dwell.training.continuing.job import ContinuingJob, run_continuing_job
from dwell.training.neural.design import NetworkOptions


def main() -> None:
    parser = stage_parser(__doc__, "lang", "source", "features+", "output", threads=True)
    add_options(parser, NetworkOptions, skip=["trainer", "model_size"])
    parser.add_argument("--model-labelled", type=Path)
    args = parser.parse_args()
    keep_blas_to_one_thread()
    source = ModelParts.of(args.source).acoustic if is_model_folder(args.source) else args.source
    job = ContinuingJob(args.lang, source, args.features, args.output, args.model_labelled, args.threads)
    run_continuing_job(job, options_from(args, NetworkOptions))


if __name__ == "__main__":
    run_stage(main)
