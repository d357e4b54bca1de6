"""Recognise one shard, with the model's search settings or with those that are given.

Reads   MODEL, a model folder; FEATURES; --segments from detect_syllables.py if the search uses them
Writes  OUTPUT/text; OUTPUT/{words,syllables,phones}.ctm; OUTPUT/nbest.jsonl; OUTPUT/cost.json;
        with --lattices OUTPUT/{lat.txt, words.txt, acoustic_scale}

Example: python steps/decode_data.py exp/tri/model exp/features/standard/dev/1 exp/tri/decode/dev/1
"""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from dwell.cli.arguments import add_changes, changes_from, positive, stage_parser, switch
from dwell.cli.process import run_stage
from dwell.corpus.utterances import Utterance
from dwell.features.archive import Shard, stored_features
from dwell.io.annotations.timed import Result, write_nbest, write_timed
from dwell.io.files.atomic import atomic_folder
from dwell.io.files.tables import read_json, write_json, write_table
from dwell.io.kaldi.lattices import write_lattices
from dwell.parallel import keep_blas_to_one_thread, ordered_map
from dwell.processes import cpu_seconds
from dwell.progress import progress
from dwell.recognition.lattices import SpeltLattice, with_one_word_table, word_lattice_of
from dwell.recognition.opening import open_recogniser
from dwell.recognition.pieces import Effort
from dwell.recognition.pipeline import Block, Pipeline
from dwell.search.options import OPTION_GROUPS
from dwell.store.model_folder import ModelParts, read_manifest
from dwell.syllables.files import read_segments


class Decoded(NamedTuple):
    key: str
    result: Result
    effort: Effort
    lattice: SpeltLattice


def main() -> None:
    parser = stage_parser(__doc__, "model", "features", "output", threads=True)
    parser.add_argument("--segments", type=Path)
    parser.add_argument("--nbest", type=positive, default=10)
    parser.add_argument("--lattices", type=switch, default=False)
    add_changes(parser, OPTION_GROUPS)
    args = parser.parse_args()
    keep_blas_to_one_thread()
    shard = Shard(args.features)
    manifest = read_manifest(args.model)
    options = manifest.options.changed(**changes_from(args, OPTION_GROUPS))
    recogniser = open_recogniser(ModelParts.of(args.model), options, shard.front_end.clock.shift_seconds)
    pipeline = Pipeline(recogniser.with_confidences(manifest.calibration), nbest=args.nbest)
    segments = read_segments(args.segments) if args.segments else {}

    def decode(group: list[Utterance]) -> Iterator[Decoded]:
        keys = [utterance.key for utterance in group]
        raw = map(recogniser.model.split, stored_features(group))
        blocks = [Block(features, segments.get(key)) for key, features in zip(keys, raw, strict=True)]
        found = pipeline.transcribe(blocks, shard.cmvn[group[0].group])
        for key, block, (result, pieces) in zip(keys, blocks, found, strict=True):
            lattice = word_lattice_of(recogniser, pieces, len(block.raw)) if args.lattices else SpeltLattice([], [])
            yield Decoded(key, result, Effort.of(pieces), lattice)

    groups = ordered_map(lambda group: list(decode(group)), shard.groups, args.threads)
    rows = [row for group in progress(groups, "group", len(shard.groups)) for row in group]
    cost: dict[str, float] = {name: sum(getattr(row.effort, name) for row in rows) for name in Effort._fields}
    cost["audio_seconds"] = sum(utterance.seconds for group in shard.groups for utterance in group)
    with atomic_folder(args.output) as folder:
        write_table(folder / "text", {row.key: row.result.text for row in rows})
        write_timed(folder, {row.key: row.result for row in rows}, textgrids=False)
        write_nbest(folder, {row.key: row.result.nbest for row in rows})
        if args.lattices:
            rows.sort(key=lambda row: row.key)
            lattices, words = with_one_word_table((row.lattice for row in rows), recogniser.words)
            write_lattices(
                folder,
                zip((row.key for row in rows), lattices, strict=True),
                words,
                scale=1 / options.weights.lm_weight,
            )
        earlier_stages = filter(None, [args.features, args.segments])
        earlier_seconds = sum(read_json(stage / "cost.json")["cpu_seconds"] for stage in earlier_stages)
        write_json(folder / "cost.json", cost | {"cpu_seconds": cpu_seconds() + earlier_seconds})


if __name__ == "__main__":
    run_stage(main)
