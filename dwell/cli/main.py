"""The `dwell` command. It imports nothing heavy until a subcommand runs."""

import argparse
import gc
import importlib
import os
import signal
import sys
from pathlib import Path
from typing import Any

from dwell import __version__
from dwell.cli.arguments import Noted, add_allow_pipes, add_overwrite, number, positive, positive_number, switch
from dwell.cli.process import guarded
from dwell.messages import COMMAND_VARIABLE, OTHER, RUN, TRAIN
from dwell.processes import PARENT_VARIABLE

OBJECTS_BETWEEN_COLLECTIONS = 200_000  # With Python's 700, collecting takes almost half of the time to read a lexicon.
EXAMPLES = """examples:
  dwell run                                   train and test on the synthetic demo corpus
  dwell align facebook/wav2vec2-base-960h talk.wav out --language en-us
  dwell train recordings model --aligned out  from recordings and transcripts to TextGrids
  dwell transcribe exp/best/model talk.wav
  arecord -f S16_LE -r 16000 | dwell transcribe --live exp/fast/model -
  dwell align exp/best/model data/test aligned
  dwell score data/test hypotheses.txt exp/best/model"""
RUN_HELP = """usage: dwell run [--directory WORK] [--cores N] [--profile NAME] [--verbose] [--config KEY=VALUE ...]

Train, decode and score. Results go to WORK/exp/results.tsv and WORK/exp/report.html.

keys:
  train=DIR dev=DIR test=DIR[,DIR]   corpora of any kind; only train is needed
  lexicon=FILE lm=FILE               a lexicon and an ARPA language model, both optional
  corpus=NAME source=FOLDER          demo, an4, mini-librispeech, librispeech, aishell, thchs30, or folder
  systems=NAME[,NAME]                default: best; or fast, tri, ..., all, system files and model folders
  from_model=MODEL                   go on from a trained model
  shards=N                           split the work into N jobs, for a cluster

A run that names no corpus starts from the settings of the last one in WORK.
--verbose shows Snakemake's own output.
Other arguments go on to Snakemake, such as -n, --forcerun RULE and --until RULE.
The profiles local, small, slurm and cluster are built in.

examples:
  dwell run
  dwell run --directory work --config train=data/train test=data/test lexicon=lexicon.txt"""
MODEL_HELP = "a model folder, or a CTC model: its name on the Hugging Face hub, or its folder"
SAMPLE_FORMAT_NAMES = ("s16le", "f32le", "s32le", "s24le", "f64le", "s16be", "u8", "mulaw", "alaw")


def _add_shared(parser: argparse.ArgumentParser, lexicon: str = "") -> None:
    if lexicon:
        parser.add_argument("--lexicon", type=Path, metavar="FILE", help=lexicon)
        parser.add_argument("--language", metavar="CODE", help="such as en-us: eSpeak NG pronounces other words in IPA")
    parser.add_argument("--tiers", default="", metavar="NAMES", help="the tiers of timed transcripts that hold speech")
    parser.add_argument("--skip-tiers", default="", metavar="NAMES", help="tiers to leave out; * stands for any text")
    add_overwrite(parser)
    parser.add_argument("--encoding", default="", metavar="NAME", help="of text files that are not Unicode")
    add_allow_pipes(parser)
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
        help="cores to use (default: 1; for a CTC model from the hub up to 4; in training all)",
    )


def _add_by_recording(parser: argparse.ArgumentParser) -> None:
    text = "one TextGrid for each recording, and times from its start"
    parser.add_argument("--by-recording", action="store_true", help=text)


def _add_alignment_format(parser: argparse.ArgumentParser) -> None:
    text = "eaf: for ELAN. mfa: TextGrids with the Montreal Forced Aligner's tiers. rttm: turns (default: textgrid)"
    parser.add_argument("--format", choices=["textgrid", "eaf", "mfa", "rttm"], default="textgrid", help=text)


def _add_guess_words(parser: argparse.ArgumentParser) -> None:
    text = "that the lexicon lacks (default: true)"
    parser.add_argument("--guess-words", type=switch, default=True, metavar="BOOL", help=text)


def _add_command(commands: Any, name: str, summary: str, example: str) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = commands.add_parser(
        name, help=summary, epilog=f"example:\n  {example}", formatter_class=argparse.RawDescriptionHelpFormatter
    )
    return parser


def _add_transcribe(commands: Any) -> None:
    example = "dwell transcribe --format ctm exp/best/model talk.wav data/test"
    transcribe = _add_command(commands, "transcribe", "recognise audio", example)
    transcribe.add_argument("model", type=Path, metavar="MODEL", help=MODEL_HELP)
    transcribe.add_argument(
        "inputs", type=Path, nargs="+", metavar="INPUT", help="recordings, corpora of any kind, or - for standard input"
    )
    transcribe.add_argument(
        "--format",
        action=Noted,
        choices=["text", "ctm", "json", "textgrid", "eaf", "srt", "vtt"],
        default="text",
        help="default: what the output's name says, or Kaldi text",
    )
    transcribe.add_argument(
        "--output",
        type=Path,
        metavar="PATH",
        help="a file; or a folder, where each recording gets one (default: standard output)",
    )
    transcribe.add_argument(
        "--nbest", type=positive, default=0, metavar="N", help="list the N best transcripts, in text or json"
    )
    transcribe.add_argument("--lm", type=Path, metavar="FILE", help="use another ARPA language model")
    transcribe.add_argument("--add-words", type=Path, metavar="FILE", help="new words, with or without their phones")
    transcribe.add_argument("--phrases", type=Path, metavar="FILE", help="recognise only these lines")
    transcribe.add_argument(
        "--favour", type=positive_number, default=1.0, metavar="N", help="make those words or phrases N times as likely"
    )
    transcribe.add_argument("--beam", type=positive, metavar="N", help="narrower is faster (default: the model's)")
    transcribe.add_argument(
        "--one-speaker", action="store_true", help="the audio files share a speaker: adapt to them together"
    )
    transcribe.add_argument("--live", action="store_true", help="follow WAV on standard input (INPUT is -)")
    transcribe.add_argument("--sample-rate", type=positive, metavar="HZ", help="with --live, of bare samples")
    transcribe.add_argument("--sample-format", choices=SAMPLE_FORMAT_NAMES, help="of bare samples (default: s16le)")
    _add_shared(transcribe, "use another lexicon, in the same phones")
    _add_by_recording(transcribe)


def _add_align(commands: Any) -> None:
    align = _add_command(
        commands, "align", "find the times of known words", "dwell align exp/best/model data/test aligned"
    )
    align.add_argument("model", type=Path, metavar="MODEL", help=MODEL_HELP)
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
    _add_by_recording(align)
    _add_alignment_format(align)
    _add_guess_words(align)


def _add_train(commands: Any) -> None:
    train = _add_command(
        commands, "train", "learn a model from a corpus", "dwell train recordings model --aligned textgrids"
    )
    train.add_argument("data", type=Path, metavar="CORPUS", help="recordings with transcripts, or any other corpus")
    train.add_argument("model", type=Path, metavar="MODEL", help="the folder for the model")
    train.add_argument("--aligned", type=Path, metavar="OUT", help="also align the corpus, into this folder")
    train.add_argument(
        "--from", dest="from_model", type=Path, metavar="OLD_MODEL", help="go on from this model, which is not changed"
    )
    train.add_argument("--system", metavar="NAME", help="default: pretrained, or with --aligned pretrained-aligner")
    train.add_argument(
        "--encoder", metavar="NAME", help="a name on the Hugging Face hub, a folder, or none (default: whisper-base)"
    )
    train.add_argument("--lm", type=Path, metavar="FILE", help="an ARPA language model (default: from the transcripts)")
    train.add_argument("--extra-text", type=Path, metavar="FILE", help="sentences or a word list, with no audio")
    train.add_argument(
        "--vocabulary", choices=["open", "closed"], help="open spells unseen words (default: where they are common)"
    )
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
    _add_alignment_format(train)
    _add_guess_words(train)


def _add_score(commands: Any) -> None:
    example = "dwell score data/test other-toolkit.txt exp/best/model --output scores"
    score = _add_command(commands, "score", "count errors, and compare systems", example)
    score.add_argument("reference", type=Path, metavar="REFERENCE", help="a file of transcripts, or a corpus")
    text = "a file of hypotheses, or a model folder. Each is compared with the first"
    score.add_argument("systems", type=Path, nargs="+", metavar="HYPOTHESES_OR_MODEL", help=text)
    text = "gets utterances.tsv, speakers.tsv and confusions.tsv"
    score.add_argument("--output", type=Path, metavar="FOLDER", help=text)
    text = "default: character for running Chinese text, else word"
    score.add_argument("--unit", choices=["auto", "word", "character", "syllable"], default="auto", help=text)
    score.add_argument("--normalise", action="store_true", help="leave letter case, punctuation and tags out")
    text = "whether lines of plain text start with ids. Without them, line is compared with line"
    score.add_argument("--ids", type=switch, metavar="BOOL", help=text)
    for role in ("reference", "hypothesis"):
        score.add_argument(f"--{role}-column", default="", metavar="NAME", help="in a table or in JSON")
    _add_shared(score)


def _add_info(commands: Any) -> None:
    info = _add_command(commands, "info", "describe a model", "dwell info exp/best/model")
    info.add_argument("model", type=Path, metavar="MODEL", help=MODEL_HELP)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="dwell",
        description="Train and use speech recognisers.",
        epilog=EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"dwell {__version__}")
    parser.set_defaults(given=())
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("run", help="run the recipe; arguments go on to Snakemake")
    _add_transcribe(commands)
    _add_align(commands)
    _add_train(commands)
    _add_score(commands)
    _add_info(commands)
    return parser


def _run(words: list[str]) -> None:
    """Its arguments are Snakemake's, so they are not parsed here."""
    if "-h" in words or "--help" in words:
        print(RUN_HELP)
        return
    from dwell.workflow.launching import run_recipe

    if PARENT_VARIABLE not in os.environ:  # Else it is `dwell train` that was typed.
        os.environ[COMMAND_VARIABLE] = RUN
    run_recipe(words)


def _dispatch() -> None:
    if sys.argv[1:2] == ["run"]:
        _run(sys.argv[2:])
        return
    arguments = _parser().parse_args()
    os.environ[COMMAND_VARIABLE] = TRAIN if arguments.command == "train" else OTHER
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # So that what is half written is removed.
    # Work is shared out by speaker. BLAS threads on top of that would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.disable()  # Importing makes many objects and no garbage.
    importlib.import_module("numpy")  # Deeper in the stack, Python 3.11 can take much longer over it.
    command = getattr(importlib.import_module(f"dwell.cli.{arguments.command}"), arguments.command)
    gc.freeze()
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    gc.enable()
    command(arguments)


def main() -> None:
    guarded(_dispatch)
