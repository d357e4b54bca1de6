"""Where the recipe's own files are: beside the package in a checkout, inside it in a wheel."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
ROOT = PACKAGE / "recipe" if (PACKAGE / "recipe" / "Snakefile").exists() else PACKAGE.parent
