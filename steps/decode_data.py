"""Recognise one shard.

Reads   MODEL, a model folder; FEATURES; --segments from detect_syllables.py if the search uses them
Writes  OUTPUT/text; OUTPUT/{words,syllables,phones}.ctm; OUTPUT/nbest.jsonl; OUTPUT/cost.json;
        with --lattices OUTPUT/{lat.txt, words.txt, acoustic_scale}

Example: python steps/decode_data.py exp/tri/model exp/features/standard/dev/1 exp/tri/decode/dev/1
"""

from pathlib import Path

from dwell.api.folder import parts_of, read_options, read_recogniser
from dwell.cli.arguments import positive, stage_parser, switch
from dwell.cli.process import cpu_seconds, run_stage
from dwell.corpus.utterances import Utterance
from dwell.features.archive import Shard, stored_features
from dwell.io.atomic import atomic_folder
from dwell.io.lattices import WordLattice, write_lattices
from dwell.io.tables import read_json, write_json, write_table
from dwell.io.timed import Result, write_nbest, write_timed
from dwell.parallel import keep_blas_to_one_thread, ordered_map
from dwell.progress import progress
from dwell.recognition.pieces import Effort
from dwell.syllables.files import read_segments


def main() -> None:
    parser = stage_parser(__doc__, "model", "features", "output", threads=True)
    parser.add_argument("--segments", type=Path)
    parser.add_argument("--nbest", type=positive, default=10)
    parser.add_argument("--lattices", type=switch, default=False)
    args = parser.parse_args()
    keep_blas_to_one_thread()
    shard = Shard(args.features)
    recogniser = read_recogniser(parts_of(args.model), read_options(args.model), shard.front_end.shift_seconds)
    segments = read_segments(args.segments) if args.segments else {}

    def decode(group: list[Utterance]) -> list[tuple[str, Result, Effort, WordLattice]]:
        raw = stored_features(group)
        found = recogniser.search(raw, [segments.get(u.key) for u in group], shard.cmvn[group[0].group])
        return [
            (
                u.key,
                recogniser.result(pieces, len(matrix), args.nbest),
                Effort.of(pieces),
                recogniser.word_lattice(pieces, len(matrix)) if args.lattices else [],
            )
            for u, matrix, pieces in zip(group, raw, found, strict=True)
        ]

    rows = [
        row
        for found in progress(ordered_map(decode, shard.groups, args.threads), "group", len(shard.groups))
        for row in found
    ]
    results = {key: result for key, result, _, _ in rows}
    cost: dict[str, float] = {name: sum(getattr(effort, name) for _, _, effort, _ in rows) for name in Effort._fields}
    cost["audio_seconds"] = sum(u.seconds for group in shard.groups for u in group)
    with atomic_folder(args.output) as folder:
        write_table(folder / "text", {key: result.text for key, result in results.items()})
        write_timed(folder, results, textgrids=False)
        write_nbest(folder, {key: result.nbest for key, result in results.items()})
        if args.lattices:
            lattices = sorted((key, lattice) for key, _, _, lattice in rows)
            write_lattices(folder, lattices, recogniser.words, 1 / recogniser.engine.options.lm_weight)
        earlier = sum(
            read_json(stage / "cost.json")["cpu_seconds"] for stage in (args.features, args.segments) if stage
        )
        write_json(folder / "cost.json", cost | {"cpu_seconds": cpu_seconds() + earlier})


if __name__ == "__main__":
    run_stage(main)
