"""Score a set's hypotheses by word, character and syllable. A missing hypothesis counts as deletions.

Reads   LANG; DATA/reference and DATA/utt2spk; each shard's DECODE folder
Writes  OUTPUT/text (all hypotheses), OUTPUT/{utterances,speakers,confusions}.tsv; OUTPUT/scores.json, with the
        confidences' calibration, and the oracle error if there are lattices

Example: python steps/score_hypotheses.py exp/lang exp/data/dev exp/tri/decode/dev/1 exp/tri/score/dev
"""

import json
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

from dwell import limits
from dwell.cli.arguments import stage_parser, switch
from dwell.cli.process import run_stage
from dwell.corpus.kaldi_writing import speakers_in
from dwell.io.annotations.ctm import read_ctm
from dwell.io.annotations.timed import Alternative
from dwell.io.files.atomic import atomic_folder
from dwell.io.files.tables import read_json, read_table, write_json, write_table
from dwell.io.files.text import read_lines
from dwell.io.kaldi.lattices import LATTICES
from dwell.lang.lexicon.entries import read_lang
from dwell.lang.lexicon.pinyin import add_chinese_words
from dwell.lang.lexicon.transcripts import Speller
from dwell.scoring.breakdown import Breakdown, write_tables
from dwell.scoring.calibration import area_under_roc, calibration_error, confidence_bins, judged_words
from dwell.scoring.oracle import oracle_rate
from dwell.scoring.top_n import top_n
from dwell.scoring.units import UNITS, default_unit, tokeniser


def calibration(folders: list[Path], references: dict[str, list[str]]) -> dict[str, Any] | None:
    words = defaultdict(list)
    for ctm in (folder / "words.ctm" for folder in folders):
        for row in read_ctm(ctm) if ctm.exists() else ():
            if row.confidence is not None and row.name in references:
                words[row.name].append((row.label, row.confidence))
    if not words:
        return None
    judged = judged_words(references, words)
    return {"bins": confidence_bins(*judged), "error": calibration_error(*judged), "area": area_under_roc(*judged)}


def main() -> None:
    parser = stage_parser(__doc__, "lang", "data", "decode+", "output")
    parser.add_argument("--scoring-unit", choices=["auto", *UNITS], default="auto")
    parser.add_argument("--name", default="", help="of the system, for the tables")
    parser.add_argument("--respell", type=switch, default=False, help="the model has another lexicon than LANG")
    args = parser.parse_args()
    lexicon = read_lang(args.lang)
    references = {key: line.split() for key, line in read_table(args.data / "reference").items()}
    shards = (read_lines(folder / "nbest.jsonl", longest_line=limits.DOCUMENT_CHARACTERS) for folder in args.decode)
    records = [json.loads(line) for lines in shards for _, line in lines]
    lists = {record["id"]: [Alternative(**entry) for entry in record["nbest"]] for record in records}
    hypotheses = {key: line.split() for folder in args.decode for key, line in read_table(folder / "text").items()}
    if args.respell:
        hypotheses = dict(zip(hypotheses, map(Speller(lexicon).spell, hypotheses.values()), strict=True))
    add_chinese_words(
        lexicon, {word for table in (references, hypotheses) for words in table.values() for word in words}
    )
    cost: Counter[str] = Counter()
    for folder in args.decode:
        cost.update(read_json(folder / "cost.json"))
    unit = default_unit(references) if args.scoring_unit == "auto" else args.scoring_unit
    speakers = speakers_in(args.data)
    breakdowns = {name: Breakdown.of(references, hypotheses, speakers, tokeniser(name, lexicon)) for name in UNITS}
    rates = {name: breakdown.error_rate()._asdict() for name, breakdown in breakdowns.items()}
    scores = {"unit": unit, **rates, "top_n": top_n(references, lists, lexicon), **cost}
    scores["blocks"] = breakdowns[unit].blocks()._asdict()
    scores["calibration"] = calibration(args.decode, references)
    if all((folder / LATTICES).exists() for folder in args.decode):
        scores["oracle_error"] = oracle_rate(args.decode, references, tokeniser(unit, lexicon))
        print(f"oracle {unit} error of the lattices {scores['oracle_error']}%")
    with atomic_folder(args.output) as folder:
        write_table(folder / "text", {key: " ".join(hypotheses.get(key, ())) for key in references})
        write_tables(folder, {args.name: breakdowns[unit]})
        write_json(folder / "scores.json", scores)
    print(f"{unit} error {rates[unit]['rate']}%")


if __name__ == "__main__":
    run_stage(main)
