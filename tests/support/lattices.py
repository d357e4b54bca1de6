"""Kaldi's text lattices, read by kaldifst."""

import kaldifst


def kaldi_lattices(folder):
    """For each id, its lines' fields. The costs are the graph's plus the scaled acoustic one."""
    scale = float((folder / "acoustic_scale").read_text())
    for entry in (folder / "lat.txt").read_text("utf-8").split("\n\n")[:-1]:
        key, *lines = entry.splitlines()
        rows = [(*line.split()[:-1], line.split()[-1].split(",")) for line in lines]
        yield key.strip(), [(*row[:-1], float(row[-1][0]) + scale * float(row[-1][1])) for row in rows]


def best_paths(folder):
    names = [line.split()[0] for line in (folder / "words.txt").read_text("utf-8").splitlines()]
    found = {}
    for key, rows in kaldi_lattices(folder):
        fst = kaldifst.compile("".join(" ".join(map(str, row)) + "\n" for row in rows), acceptor=True)
        _, _, words, _ = kaldifst.get_linear_symbol_sequence(kaldifst.shortest_path(fst, n=1))
        found[key] = " ".join(names[word] for word in words)
    return found
