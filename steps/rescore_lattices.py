"""Put another language model's costs on a shard's word lattices, in place of those that they were decoded with.

Reads   MODEL, the model folder that decoded them; LM, from prepare_lm.py, or an ARPA file;
        DECODE/{lat.txt, words.txt, acoustic_scale, cost.json}
Writes  OUTPUT/{text, nbest.jsonl, lat.txt, words.txt, acoustic_scale, cost.json}, which score_hypotheses.py takes

Example: python steps/rescore_lattices.py exp/tri/model other.arpa exp/tri/decode/dev/1 exp/tri/rescored/decode/dev/1
"""

from dwell.cli.arguments import positive, stage_parser
from dwell.cli.process import run_stage
from dwell.errors import first_few
from dwell.io.annotations.timed import Alternative, write_nbest
from dwell.io.files.atomic import atomic_folder
from dwell.io.files.tables import read_json, write_json, write_table
from dwell.io.kaldi.lattices import WordLattice, read_lattices, read_scale, read_words, write_lattices
from dwell.lang.lexicon.entries import read_lang
from dwell.lang.lexicon.pinyin import add_chinese_words
from dwell.lang.lexicon.vocabulary import match_vocabulary
from dwell.lang.ngrams.files import read_language_model
from dwell.lang.ngrams.model import SPELT
from dwell.lang.ngrams.pair import NgramPair
from dwell.processes import cpu_seconds
from dwell.scoring.units import tokeniser
from dwell.search.rescoring import RESCORING_BEAM, rescore
from dwell.search.word_lattices import as_links, favouring, from_links
from dwell.store.model_folder import read_manifest


def main() -> None:
    parser = stage_parser(__doc__, "model", "lm", "decode", "output")
    parser.add_argument("--nbest", type=positive, default=10)
    parser.add_argument("--encoding", default="")
    args = parser.parse_args()
    beam = max(read_manifest(args.model).options.pruning.lattice_beam, RESCORING_BEAM)
    lexicon = read_lang(args.model / "lang")
    words = read_words(args.decode)
    scale = read_scale(args.decode)
    old, _ = read_language_model(args.model / "graph")
    new, warnings = read_language_model(args.lm, args.encoding)
    add_chinese_words(lexicon, words)
    match_vocabulary(new, lexicon)
    if lacking := sorted((set(words) & set(old.words)) - {*new.words, SPELT}):
        warnings.append(f"{args.lm} lacks {len(lacking)} of {len(words)} words: {first_few(lacking, 5)}")
    for warning in warnings:
        print("warning:", warning)
    models = NgramPair.of(old, new, words)
    syllables = tokeniser("syllable", lexicon)
    lattices = dict[str, WordLattice]()
    lists = dict[str, list[Alternative]]()
    for key, stored in read_lattices(args.decode, len(words)):
        lattice = rescore(*as_links(stored, scale, beam), models)
        lattices[key] = favouring(from_links(lattice), (lattice.words(lattice.best) + 1).tolist(), scale)
        found = ((cost, [words[word] for word in lattice.words(path)]) for cost, path in lattice.nbest(args.nbest))
        lists[key] = [Alternative(said, syllables(said), round(cost, 3)) for cost, said in found]
    with atomic_folder(args.output) as folder:
        write_table(folder / "text", {key: " ".join(best[0].words) for key, best in lists.items()})
        write_nbest(folder, lists)
        write_lattices(folder, lattices.items(), words, scale)
        cost = read_json(args.decode / "cost.json")
        write_json(folder / "cost.json", cost | {"cpu_seconds": cost["cpu_seconds"] + cpu_seconds()})


if __name__ == "__main__":
    run_stage(main)
