"""Measure, and rewrite the tables in docs/. `systems` trains the models that the other parts use.

Example: python tests/benchmarks/run.py --data "$DWELL_TEST_DATA" --work /tmp/bench systems speed
Or, on a known corpus: python tests/benchmarks/run.py --corpus mini-librispeech --work /tmp/bench
"""

import argparse
import importlib
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PARTS = (
    "systems",
    "neural",
    "rough",
    "drafts",
    "spelling",
    "ideas",
    "word_times",
    "word_lists",
    "adapting",
    "ngrams",
    "alignment",
    "field",
    "hub",
    "speed",
    "half_hour",
    "live",
    "easytalk",
    "sdp",
    "conditions",
    "segments",
    "segment_causes",
    "sequential",
    "use",
    "scale",
    "shards",
    "planning",
)


def rewrite(name, table):
    for page in (ROOT / "docs").rglob("*.md"):
        marked = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.S)
        if found := marked.search(text := page.read_text("utf-8")):
            page.write_text(f"{text[: found.end(1)]}\n{table}\n\n{text[found.start(2) :]}", "utf-8")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", help=f"default: all of {', '.join(PARTS)}")
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("--data", type=Path, help="the folder that holds corpora/")
    source.add_argument("--corpus", help="a known corpus: print its table, and rewrite nothing")
    parser.add_argument("--config", nargs="+", default=[], metavar="KEY=VALUE", help="with --corpus, such as source=")
    parser.add_argument("--work", type=Path, required=True)
    parser.add_argument("--snakemake", default="", help="more arguments for the recipe")
    args = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # Or each timed process would compile the package again.
    sys.path[:1] = [str(ROOT), str(ROOT / "tests")]
    from benchmarks import public
    from benchmarks.bench import Bench

    if args.corpus:
        print(public.measure(args.work.resolve() / args.corpus, args.corpus, args.config, shlex.split(args.snakemake)))
        return

    bench = Bench(
        args.data.resolve(), args.work.resolve() / "corpora", args.work.resolve(), tuple(shlex.split(args.snakemake))
    )
    if not bench.corpora.exists():
        subprocess.run([sys.executable, args.data / "corpora/unpack.py", bench.corpora], check=True)
    for part in args.parts or PARTS:
        for name, table in importlib.import_module(f"benchmarks.{part}").measure(bench).items():
            print(table, end="\n\n", flush=True)
            rewrite(name, table)


if __name__ == "__main__":
    main()
