"""Turn an alignment archive into phones, states and times, as Kaldi's ali-to-phones does.

Reads   MODEL/acoustic.json, of the model whose units the archive has; ALIGNMENT, an ark or an scp
Writes  to standard output, by --format:
          phones    utterance phone phone ...
          lengths   utterance phone frames ; phone frames ...
          ctm       utterance 1 start duration phone
          states    utterance start duration phone state tied-state, a line for each stay in a state

Times are those of the frames, with no correction of the model's lag. A syllable's phones are joined by _.

Example: python utils/ali_to_phones.py --format ctm exp/models/tri exp/alignments/tri/standard/1/ali.ark
"""

from collections.abc import Iterator

import numpy as np

from dwell.arrays import Array
from dwell.cli.arguments import stage_parser
from dwell.cli.process import guarded
from dwell.errors import InputError
from dwell.features.time_map import TimeMap
from dwell.io.kaldi.archives import read_ark, read_scp
from dwell.lang.lexicon.units import PLACES, label_of
from dwell.models.acoustic import AcousticModel
from dwell.models.alignments import STATE_CODES, Segmentation
from dwell.store.acoustic import read_acoustic


def fits(codes: Array, model: AcousticModel) -> bool:
    if codes.ndim != 1 or codes.dtype.kind != "i" or not len(codes) or not codes[0] & 1 or codes.min() < 0:
        return False
    labels, states = model.tree.roots.shape
    return bool(codes.max() < labels * PLACES * STATE_CODES * 2 and (codes // 2 % STATE_CODES).max() < states)


def lines(key: str, parts: Segmentation, model: AcousticModel, form: str) -> Iterator[str]:
    names = [model.units.names[label].replace(" ", "_") for label in label_of(parts.symbols)]
    if form == "phones":
        yield " ".join([key, *names])
    elif form == "lengths":
        yield f"{key} " + " ; ".join(f"{name} {frames}" for name, frames in zip(names, parts.lengths, strict=True))
    else:
        changes = np.flatnonzero(np.diff(parts.states)) + 1
        edges = np.union1d(parts.starts, changes) if form == "states" else parts.starts
        seconds = TimeMap(len(parts.units), model.clock).seconds(edges)
        tied = parts.tied_states(model.tree)
        for frame, start, end in zip(edges, seconds, seconds[1:], strict=False):
            stay = f"{start:.3f} {end - start:.3f} {names[parts.units[frame]]}"
            yield f"{key} 1 {stay}" if form == "ctm" else f"{key} {stay} {parts.states[frame]} {tied[frame]}"


def main() -> None:
    parser = stage_parser(__doc__, "model", "alignment")
    parser.add_argument("--format", choices=["phones", "lengths", "ctm", "states"], default="phones")
    args = parser.parse_args()
    model = read_acoustic(args.model / "acoustic" if (args.model / "model.json").exists() else args.model)
    for key, codes in (read_scp if args.alignment.suffix == ".scp" else read_ark)(args.alignment):
        if not fits(codes, model):
            raise InputError(args.alignment, key, f"is no alignment in the units of {args.model}", "Name its own model")
        print(*lines(key, Segmentation.of(codes), model, args.format), sep="\n")


if __name__ == "__main__":
    guarded(main)
