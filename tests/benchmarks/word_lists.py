"""`--add-words` with words that were taken out of a model, and `--phrases` among other speech."""

from collections import Counter

import numpy as np

from benchmarks.bench import markdown, timed
from benchmarks.drafts import RATE, SYSTEMS, clips_of, model_folder
from dwell import load_model
from dwell.io.files.tables import read_table
from dwell.scoring.edits import align_tokens
from support.files import write

REMOVED_WORDS = 20
# They are content words: of so many letters, and said so often in the set.
LEAST_LETTERS = 5
LEAST_COUNT = 2
AN4_PHRASES = ("ERASE", "ENTER", "GO", "HELP", "NO", "REPEAT", "RUBOUT", "START", "STOP", "YES")


def without_words(source, words, folder):
    """The corpus's lexicon and language model, as if they had never known them."""
    entries = (source / "lexicon.txt").read_text("utf-8").splitlines(keepends=True)
    lexicon = write(folder / "lexicon.txt", "".join(line for line in entries if line.split()[0] not in words))
    _, *sections = (source / "lm.arpa").read_text("utf-8").removesuffix("\\end\\\n").split("\n\\")[-4:]
    kept = [[line for line in text.splitlines() if line and words.isdisjoint(line.split())] for text in sections]
    counts = "".join(f"ngram {order}={len(lines) - 1}\n" for order, lines in enumerate(kept, 1))
    body = "".join("\n\\" + "\n".join(lines) + "\n" for lines in kept)
    return lexicon, write(folder / "lm.arpa", f"\\data\\\n{counts}{body}\n\\end\\\n")


def added_words(bench, part="test", systems=SYSTEMS):
    source = bench.corpora / "librispeech"
    references = {key: text.split() for key, text in read_table(source / part / "text").items()}
    entries = [line.split(maxsplit=1) for line in (source / "lexicon.txt").read_text("utf-8").splitlines()]
    counts = Counter(word for words in references.values() for word in words)
    choices = sorted({word for word, _ in entries if len(word) >= LEAST_LETTERS and counts[word] >= LEAST_COUNT})
    removed = set(np.random.default_rng(0).choice(choices, REMOVED_WORDS, replace=False).tolist())
    folder = bench.work / f"added-words-{part}"
    lexicon, lm = without_words(source, removed, folder)
    with_phones = write(folder / "phones.txt", "".join(f"{w} {phones}\n" for w, phones in entries if w in removed))
    bare = write(folder / "words.txt", "\n".join(sorted(removed)))

    def right_and_other_errors(system, *flags):
        command = ["-m", "dwell", "transcribe", "--lexicon", lexicon, "--lm", lm, *flags]
        printed = timed(*command, model_folder(bench, "librispeech", system), source / part).output
        lines = map(str.split, printed.splitlines())
        pairs = [pair for key, *found in lines for pair in align_tokens(references[key], found)]
        right = sum(said == found for said, found in pairs if said in removed)
        return right, sum(said != found for said, found in pairs if said not in removed)

    rows = []
    for system in systems:
        _, errors_without = right_and_other_errors(system)
        added = [right_and_other_errors(system, "--add-words", words) for words in (bare, with_phones)]
        do_fall = all(errors < errors_without for _, errors in added)
        cells = [f"{right} of {sum(map(counts.get, removed))}" for right, _ in added]
        rows.append([f"`{system}`", *cells, "fall" if do_fall else "do not fall"])
    return markdown(["System", "Right, with guessed phones", "With the lexicon's phones", "Other errors"], rows)


def phrase_row(bench, corpus, system, phrases, part):
    model = load_model(model_folder(bench, corpus, system), phrases=phrases)
    found = []
    refused = []
    for samples, words in clips_of(bench, corpus, part):
        if " ".join(words) in phrases:
            found.append(model.transcribe(samples, RATE).text == " ".join(words))
        else:
            refused.append(not model.transcribe(samples, RATE).text)
    return [corpus, f"`{system}`", f"{sum(found)} of {len(found)}", f"{sum(refused)} of {len(refused)}"]


def phrases(bench, part="test"):
    commands = sorted(set(read_table(bench.corpora / "cmn-commands" / part / "text").values()))
    lists = {"cmn-commands": commands[::2], "an4": AN4_PHRASES}
    rows = [phrase_row(bench, corpus, system, lists[corpus], part) for corpus in lists for system in SYSTEMS]
    return markdown(["Test set", "System", "Phrases found", "Other utterances that give nothing"], rows)


def measure(bench):
    if not model_folder(bench, "cmn-commands", "pretrained").exists():
        bench.run("cmn-commands", systems=",".join(SYSTEMS))
    return {"added-words": added_words(bench), "phrases": phrases(bench)}
