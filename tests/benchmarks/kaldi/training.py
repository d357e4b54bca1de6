"""Monophones, triphones and LDA+MLLT, with the rounds and beams of Kaldi's standard recipes."""

import shlex

from benchmarks.kaldi.lang import UNKNOWN
from benchmarks.kaldi.programs import run
from dwell.io.files.tables import read_table

SCALES = "--transition-scale=1.0 --acoustic-scale=0.1 --self-loop-scale=0.1"
SPLICE = "splice-feats --left-context=3 --right-context=3 ark:- ark:-"
MONO_ALIGNS_IN = (*range(1, 11), *range(12, 21, 2), *range(23, 39, 3))
TRIPHONES_ALIGN_IN = (10, 20, 30)
MLLT_IN = (2, 4, 6, 12)
MONO_UTTERANCES = 400  # About so many start the monophones.


def normalised_features(data, has_pitch):
    """A script that prints a data directory's cepstra, less each speaker's mean."""
    audio, utterances, speakers = (shlex.quote(str(data / name)) for name in ("wav.scp", "spk2utt", "utt2spk"))
    raw = f"compute-mfcc-feats --dither=0 --use-energy=false scp:{audio} ark:-"
    if has_pitch:
        pitch = f"compute-and-process-kaldi-pitch-feats scp:{audio} ark:-"
        raw += f" | paste-feats --length-tolerance=2 ark:- ark:<({pitch}) ark:-"
    return (
        f"{raw} >raw.ark; compute-cmvn-stats --spk2utt=ark:{utterances} ark:<(cat raw.ark) ark:cmvn.ark"
        f"; apply-cmvn --utt2spk=ark:{speakers} ark:cmvn.ark ark:raw.ark ark:-"
    )


def _align(beam):
    options = f"{SCALES} --beam={beam} --retry-beam={4 * beam}"
    return f"gmm-align-compiled {options} final.mdl ark:graphs.ark ark:feats.ark ark:ali.ark"


def _estimate(gaussians, options=""):
    return (
        "gmm-acc-stats-ali final.mdl ark:feats.ark ark:ali.ark stats"
        f"; gmm-est {options} --mix-up={round(gaussians)} --power=0.25 final.mdl stats final.mdl"
    )


def _transcript_graphs(text="text.int"):
    return f"compile-train-graphs --read-disambig-syms=disambig tree final.mdl L.fst ark:{text} ark:graphs.ark"


def _speech_posteriors():
    return "ali-to-post ark:ali.ark ark:- | weight-silence-post 0.0 1:2 final.mdl ark:- ark:-"


def _mono(folder):
    lines = (folder / "text.int").read_text().splitlines(keepends=True)
    (folder / "some.int").write_text("".join(lines[:: max(len(lines) // MONO_UTTERANCES, 1)]))
    run(folder, "subset-feats --include=some.int ark:normalised.ark ark:- | add-deltas ark:- ark:feats.ark")
    width = run(folder, "feat-to-dim ark:feats.ark -").strip()
    run(
        folder,
        f"gmm-init-mono --shared-phones=sets --train-feats=ark:feats.ark topo {width} final.mdl tree",
        _transcript_graphs("some.int"),
        "align-equal-compiled ark:graphs.ark ark:feats.ark ark:ali.ark",
        _estimate(gaussians=0, options="--min-gaussian-occupancy=3"),
    )
    for number in range(1, 40):
        if number in MONO_ALIGNS_IN:
            run(folder, _align(beam=6 if number == 1 else 10))
        run(folder, _estimate(1000 * min(number / 30, 1)))
    run(folder, "add-deltas ark:normalised.ark ark:feats.ark", _transcript_graphs(), _align(beam=10))


def _update_mllt():
    return (
        f"{_speech_posteriors()} | gmm-acc-mllt --rand-prune=4 final.mdl ark:feats.ark ark:- stats"
        "; est-mllt mllt.mat stats; gmm-transform-means mllt.mat final.mdl final.mdl"
        "; compose-transforms mllt.mat final.mat final.mat; transform-feats final.mat ark:spliced.ark ark:feats.ark"
    )


def _triphones(folder, leaves, gaussians, mllt_in=()):
    run(
        folder,
        "acc-tree-stats --ci-phones=1:2 final.mdl ark:feats.ark ark:ali.ark tree_stats",
        "cluster-phones tree_stats sets questions; cat extra_questions >>questions",
        "compile-questions topo questions questions.bin",
        f"build-tree --max-leaves={leaves} tree_stats roots questions.bin topo tree",
        "mv final.mdl old.mdl; mv ali.ark old.ark; gmm-init-model tree tree_stats topo final.mdl",
        "convert-ali old.mdl final.mdl tree ark:old.ark ark:ali.ark",
        _transcript_graphs(),
    )
    for number in range(1, 35):
        if number in TRIPHONES_ALIGN_IN:
            run(folder, _align(beam=10))
        if number in mllt_in:
            run(folder, _update_mllt())
        run(folder, _estimate(leaves + (gaussians - leaves) * min((number - 1) / 25, 1)))
    run(folder, _align(beam=10))


def train(folder, data, words, has_pitch, leaves, gaussians):
    """Leaves `final.mdl`, `final.mat` and `tree` in the folder."""
    with (folder / "text.int").open("w") as out:
        for key, text in read_table(data / "text").items():
            print(key, *(words.get(word, words[UNKNOWN]) for word in text.split()), file=out)
    run(folder, f"{normalised_features(data, has_pitch)} >normalised.ark")
    _mono(folder)
    _triphones(folder, leaves, gaussians)
    run(
        folder,
        f"{SPLICE} <normalised.ark >spliced.ark",
        f"{_speech_posteriors()} | acc-lda --rand-prune=4 final.mdl ark:spliced.ark ark:- stats",
        "est-lda --dim=40 final.mat stats; transform-feats final.mat ark:spliced.ark ark:feats.ark",
    )
    _triphones(folder, leaves, gaussians, mllt_in=MLLT_IN)
    run(folder, "rm *.ark")
