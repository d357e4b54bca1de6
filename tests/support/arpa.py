"""ARPA files read and scored as the format's definition has it, with none of Dwell's code."""

import gzip
import itertools
import math

from dwell.lang.ngrams.files import write_as_arpa


def parse(text):
    orders = []
    for line in text.splitlines():
        if line.endswith("-grams:"):
            orders.append({})
        elif orders and (fields := line.split())[1:]:
            ngram = tuple(fields[1 : len(orders) + 1])
            rest = fields[len(orders) + 1 :]
            orders[-1][ngram] = float(fields[0]), float(rest[0]) if rest else 0.0
    return orders


def listed(model, folder):
    """What a model's ARPA file holds."""
    write_as_arpa(folder, model)
    return parse(gzip.decompress((folder / "lm.arpa.gz").read_bytes()).decode())


def log10_probability(orders, history, word):
    history = history[max(0, len(history) + 1 - len(orders)) :]
    if (*history, word) in orders[len(history)]:
        return orders[len(history)][(*history, word)][0]
    return orders[len(history) - 1].get(history, (0, 0))[1] + log10_probability(orders, history[1:], word)


def sentence_cost(orders, words):
    padded = ("<s>", *words, "</s>")
    return -math.log(10) * sum(log10_probability(orders, padded[:i], padded[i]) for i in range(1, len(padded)))


def random_arpa(random, words, order):
    """Unsorted, not normalised, and with n-grams whose history or suffix is not listed."""
    sections = [[("<s>",), ("</s>",), *((word,) for word in words)]]
    for length in range(2, order + 1):
        every = list(itertools.product(["<s>", *words], *[words] * (length - 2), [*words, "</s>"]))
        sections.append([every[n] for n in random.permutation(len(every))[: max(3, len(every) // 3)]])
    lines = ["\\data\\", *(f"ngram {n}={len(section)}" for n, section in enumerate(sections, 1))]
    for length, section in enumerate(sections, 1):
        lines.append(f"\\{length}-grams:")
        for ngram in section:
            backoff = f" {random.uniform(-1, 0.3):.3f}" if length < order and random.random() < 0.8 else ""
            lines.append(f"{random.uniform(-2, -0.1):.3f} {' '.join(ngram)}{backoff}")
    return "\n".join([*lines, "\\end\\\n"])
