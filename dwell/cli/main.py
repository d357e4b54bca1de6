"""The `dwell` command. It imports nothing heavy until a subcommand runs."""

import argparse
import gc
import importlib
import os
import signal
import sys
from pathlib import Path

from dwell import __version__
from dwell.cli.arguments import Noted, add_overwrite, number, positive, switch
from dwell.cli.process import PARENT_VARIABLE, guarded
from dwell.cli.run import RUN_HELP, run_recipe
from dwell.messages import COMMAND_VARIABLE, OTHER, RUN, TRAIN

EXAMPLES = """examples:
  dwell run                                   train and test on the synthetic demo corpus
  dwell train recordings model --aligned out  from recordings and transcripts to TextGrids
  dwell transcribe exp/best/model talk.wav
  arecord -f S16_LE -r 16000 | dwell transcribe --live exp/fast/model -
  dwell align exp/best/model data/test aligned"""
SAMPLE_FORMAT_NAMES = ("s16le", "f32le", "s32le", "s24le", "f64le", "s16be", "u8", "mulaw", "alaw")


def _add_shared(parser: argparse.ArgumentParser, lexicon: str) -> None:
    parser.add_argument("--lexicon", type=Path, metavar="FILE", help=lexicon)
    parser.add_argument("--tiers", default="", metavar="NAMES", help="the tiers of timed transcripts that hold speech")
    parser.add_argument("--skip-tiers", default="", metavar="NAMES", help="tiers to leave out; * stands for any text")
    add_overwrite(parser)
    parser.add_argument("--encoding", default="", metavar="NAME", help="of text files that are not Unicode")
    parser.add_argument(
        "--allow-pipes", type=switch, default=True, metavar="BOOL", help="run commands in wav.scp (default: true)"
    )
    parser.add_argument(
        "--max-skipped",
        type=number,
        default=0.05,
        metavar="SHARE",
        help="fail if more utterances are unusable (default: 0.05)",
    )
    parser.add_argument(
        "--threads",
        action=Noted,
        type=positive,
        default=1,
        metavar="N",
        help="cores to use (default: 1, and in training all)",
    )


def _parser() -> argparse.ArgumentParser:
    raw = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(
        prog="dwell", description="Train and use speech recognisers.", epilog=EXAMPLES, formatter_class=raw
    )
    parser.add_argument("--version", action="version", version=f"dwell {__version__}")
    parser.set_defaults(given=())
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("run", help="run the recipe; arguments go on to Snakemake")

    example = "example:\n  dwell transcribe --format ctm exp/best/model talk.wav data/test"
    transcribe = commands.add_parser("transcribe", help="recognise audio", epilog=example, formatter_class=raw)
    transcribe.add_argument("model", type=Path, metavar="MODEL", help="a model folder")
    transcribe.add_argument(
        "inputs", type=Path, nargs="+", metavar="INPUT", help="recordings, corpora of any kind, or - for standard input"
    )
    transcribe.add_argument(
        "--format",
        action=Noted,
        choices=["text", "ctm", "json", "textgrid"],
        default="text",
        help="default: what the output's name says, or Kaldi text",
    )
    transcribe.add_argument(
        "--output", type=Path, metavar="PATH", help="a file, or for TextGrids a folder (default: standard output)"
    )
    transcribe.add_argument(
        "--nbest", type=positive, default=0, metavar="N", help="list the N best transcripts, in text or json"
    )
    transcribe.add_argument("--lm", type=Path, metavar="FILE", help="use another ARPA language model")
    transcribe.add_argument("--beam", type=positive, metavar="N", help="narrower is faster (default: the model's)")
    transcribe.add_argument(
        "--one-speaker", action="store_true", help="the audio files share a speaker: adapt to them together"
    )
    transcribe.add_argument("--live", action="store_true", help="follow WAV on standard input (INPUT is -)")
    transcribe.add_argument("--sample-rate", type=positive, metavar="HZ", help="with --live, of bare samples")
    transcribe.add_argument("--sample-format", choices=SAMPLE_FORMAT_NAMES, help="of bare samples (default: s16le)")
    _add_shared(transcribe, "use another lexicon, in the same phones")

    example = "example:\n  dwell align exp/best/model data/test aligned"
    align = commands.add_parser("align", help="find the times of known words", epilog=example, formatter_class=raw)
    align.add_argument("model", type=Path, metavar="MODEL", help="a model folder")
    align.add_argument(
        "data", type=Path, metavar="DATA_DIR", help="a data directory, or one or more recordings with transcripts"
    )
    align.add_argument(
        "output", type=Path, metavar="OUT_DIR", help="gets words.ctm, syllables.ctm, phones.ctm, TextGrids and JSON"
    )
    align.add_argument("--method", choices=["viterbi", "sequential", "sequential-literal"], default="viterbi")
    align.add_argument(
        "--delay", type=positive, default=2, metavar="FRAMES", help="the sequential test's time threshold (default: 2)"
    )
    align.add_argument(
        "--refine",
        type=switch,
        metavar="BOOL",
        help="move boundaries to the changes in the spectrum (default: the model's)",
    )
    _add_shared(align, "add words to the model's lexicon, in the same phones")
    for command in (transcribe, align):
        command.add_argument(
            "--by-recording", action="store_true", help="one TextGrid for each recording, and times from its start"
        )

    example = "example:\n  dwell train recordings model --aligned textgrids"
    train = commands.add_parser("train", help="learn a model from a corpus", epilog=example, formatter_class=raw)
    train.add_argument("data", type=Path, metavar="CORPUS", help="recordings with transcripts, or any other corpus")
    train.add_argument("model", type=Path, metavar="MODEL", help="the folder for the model")
    train.add_argument("--aligned", type=Path, metavar="OUT", help="also align the corpus, into this folder")
    train.add_argument("--system", metavar="NAME", help="default: best, or with --aligned the one that aligns best")
    train.add_argument("--lm", type=Path, metavar="FILE", help="an ARPA language model (default: from the transcripts)")
    train.add_argument("--digraphs", type=Path, metavar="FILE", help="with no lexicon, letters that are read together")
    train.add_argument(
        "--config",
        nargs="+",
        action="extend",
        default=[],
        metavar="KEY=VALUE",
        help="more settings, as for `dwell run`",
    )
    train.add_argument("--verbose", action="store_true", help="show Snakemake's own output")
    _add_shared(train, "pronunciations (default: letters serve as phones)")
    for command in (align, train):
        command.add_argument(
            "--guess-words", type=switch, default=True, metavar="BOOL", help="that the lexicon lacks (default: true)"
        )
    return parser


def _dispatch() -> None:
    if sys.argv[1:2] == ["run"]:
        if {"-h", "--help"} & set(sys.argv):
            print(RUN_HELP)
            return
        if PARENT_VARIABLE not in os.environ:  # Else it is `dwell train` that was typed.
            os.environ[COMMAND_VARIABLE] = RUN
        run_recipe(sys.argv[2:])
    arguments = _parser().parse_args()
    os.environ[COMMAND_VARIABLE] = TRAIN if arguments.command == "train" else OTHER
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # So that what is half written is removed.
    # Work is shared out by speaker. BLAS threads on top of that would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.disable()  # Importing makes many objects and no garbage.
    for library in ("numpy", "soundfile", "llvmlite.binding"):
        importlib.import_module(library)  # Deeper in the stack, Python 3.11 can take much longer over them.
    command = getattr(importlib.import_module(f"dwell.cli.{arguments.command}"), arguments.command)
    gc.freeze()
    gc.enable()
    command(arguments)


def main() -> None:
    guarded(_dispatch)
