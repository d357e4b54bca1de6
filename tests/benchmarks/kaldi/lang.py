"""Kaldi's phones, lexicon transducers and decoding graph. Phones know their place in the word, as is usual there."""

import math
import shlex
from collections import Counter, defaultdict

from benchmarks.kaldi.programs import run

SILENCE = "SIL"
NOISE = "SPN"  # It stands for the words of a transcript that the lexicon lacks.
UNKNOWN = "<spoken-noise>"
PAUSE_COST = math.log(2)  # A pause after a word is as likely as none.


def _write(path, rows):
    path.write_text("".join(" ".join(map(str, row)) + "\n" for row in rows), "utf-8")


def _with_places(phones):
    if len(phones) == 1:
        return (f"{phones[0]}_S",)
    return (f"{phones[0]}_B", *(f"{phone}_I" for phone in phones[1:-1]), f"{phones[-1]}_E")


def _disambiguated(entries):
    """Homophones each end in a symbol of their own. With places, no word's phones begin another's."""
    totals = Counter(phones for _, phones in entries)
    seen = Counter()
    for word, phones in entries:
        seen[phones] += 1
        yield word, (*phones, f"#{seen[phones]}") if totals[phones] > 1 else phones


def _lexicon_arcs(entries):
    start, between_words, before_pause = range(3)
    yield start, between_words, "<eps>", "<eps>", PAUSE_COST
    yield start, between_words, SILENCE, "<eps>", PAUSE_COST
    yield before_pause, between_words, SILENCE, "<eps>"
    newest = before_pause
    for word, phones in entries:
        state = between_words
        output = word
        for phone in phones[:-1]:
            newest += 1
            yield state, newest, phone, output
            state = newest
            output = "<eps>"
        yield state, between_words, phones[-1], output, PAUSE_COST
        yield state, before_pause, phones[-1], output, PAUSE_COST
    yield (between_words,)


def _topology_entry(phone_numbers, successors):
    yield ["<TopologyEntry> <ForPhones>", *phone_numbers, "</ForPhones>"]
    for state, chances in enumerate(successors):
        transitions = (f"<Transition> {target} {chance}" for target, chance in chances.items())
        yield ["<State>", state, "<PdfClass>", state, *transitions, "</State>"]
    yield ["<State>", len(successors), "</State> </TopologyEntry>"]


def _write_phone_tables(folder, numbers, spoken):
    """The tones or stresses of a phone share a tree, which may ask for them and for the place."""
    in_a_row = [{state: 0.75, state + 1: 0.25} for state in range(3)]
    anywhere = [dict.fromkeys(range(4), 0.25), *[dict.fromkeys(range(1, 5), 0.25)] * 3, {4: 0.75, 5: 0.25}]
    unspoken = [numbers[SILENCE], numbers[NOISE]]
    entries = [*_topology_entry([numbers[phone] for phone in spoken], in_a_row), *_topology_entry(unspoken, anywhere)]
    _write(folder / "topo", [["<Topology>"], *entries, ["</Topology>"]])
    sets = defaultdict(list)
    questions = defaultdict(list)
    for phone in spoken:
        marked, _, place = phone.rpartition("_")
        base = marked.rstrip("0123456789")
        sets[base].append(numbers[phone])
        questions[place].append(numbers[phone])
        questions[marked.removeprefix(base)].append(numbers[phone])
    roots = [*([number] for number in unspoken), *sets.values()]
    _write(folder / "sets", roots)
    _write(folder / "roots", (["shared split", *root] for root in roots))
    _write(folder / "extra_questions", [unspoken, *questions.values()])


def prepare_lang(folder, lexicon, arpa):
    """Returns the number of each word."""
    rows = dict.fromkeys(tuple(line.split()) for line in lexicon.read_text("utf-8").splitlines())
    entries = [(word, _with_places(phones)) for word, *phones in rows]
    spoken = sorted({phone for _, phones in entries for phone in phones})
    entries.append((UNKNOWN, (NOISE,)))
    distinct = list(_disambiguated(entries))
    marks = sorted({"#0", *(phones[-1] for _, phones in distinct if phones[-1].startswith("#"))})
    phones = {phone: number for number, phone in enumerate(["<eps>", SILENCE, NOISE, *spoken, *marks])}
    vocabulary = ["<eps>", *dict.fromkeys(word for word, _ in entries), "#0", "<s>", "</s>"]
    words = {word: number for number, word in enumerate(vocabulary)}
    _write(folder / "phones.txt", phones.items())
    _write(folder / "words.txt", words.items())
    _write(folder / "disambig", ([phones[mark]] for mark in marks))
    _write(folder / "L.txt", _lexicon_arcs(entries))
    _write(folder / "L_disambig.txt", _lexicon_arcs(distinct))
    _write_phone_tables(folder, phones, spoken)
    compile_lexicon = "fstcompile --isymbols=phones.txt --osymbols=words.txt"
    back_off_loops = f"fstaddselfloops 'echo {phones['#0']} |' 'echo {words['#0']} |'"
    run(
        folder,
        f"{compile_lexicon} L.txt | fstarcsort --sort_type=olabel >L.fst",
        f"{compile_lexicon} L_disambig.txt | {back_off_loops} | fstarcsort --sort_type=olabel >L_disambig.fst",
        f"arpa2fst --disambig-symbol=#0 --read-symbol-table=words.txt {shlex.quote(str(arpa))} G.fst",
    )
    return words


def make_graph(folder):
    """HCLG, in the form that loads most quickly."""
    determinise = "fstdeterminizestar --use-log=true"
    run(
        folder,
        f"fsttablecompose L_disambig.fst G.fst | {determinise} | fstminimizeencoded | fstpushspecial >LG.fst",
        "fstcomposecontext --read-disambig-syms=disambig ilabels <LG.fst | fstarcsort --sort_type=ilabel >CLG.fst",
        "make-h-transducer --disambig-syms-out=disambig_transitions ilabels tree final.mdl >H.fst",
        f"fsttablecompose H.fst CLG.fst | {determinise} | fstrmsymbols disambig_transitions | fstrmepslocal"
        " | fstminimizeencoded | add-self-loops --self-loop-scale=0.1 --reorder=true final.mdl"
        " | fstconvert --fst_type=const >HCLG.fst",
        "rm LG.fst CLG.fst H.fst",
    )
