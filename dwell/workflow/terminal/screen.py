"""Lines that stay, and on a terminal a panel below them that is drawn again and again."""

import contextlib
import sys
from collections.abc import Callable
from typing import Any

Rows = list[tuple[str, float | None]]  # A text, and perhaps a share for its bar.


class Screen:
    def __init__(self) -> None:
        self._live: Any = None

    @property
    def has_panel(self) -> bool:
        return self._live is not None

    def open_panel(self, rows: Callable[[], Rows]) -> None:
        if not sys.stderr.isatty():
            return
        from rich.console import Console
        from rich.live import Live
        from rich.progress_bar import ProgressBar
        from rich.table import Table
        from rich.text import Text

        def draw() -> Table:
            table = Table.grid(padding=(0, 2))
            for text, share in rows():
                bar = Text(" " * 12) if share is None else ProgressBar(1.0, share, width=12)
                table.add_row(bar, Text(text))
            return table

        console = Console(stderr=True)
        if console.is_interactive:
            self._live = Live(console=console, get_renderable=draw, refresh_per_second=2, transient=True)
            self._live.start()

    def say(self, text: str) -> None:
        text = "".join(
            character if character.isprintable() or character in "\n\t" or ord(character) > 0x9F else "?"
            for character in text
        )
        with contextlib.suppress(OSError):  # A run outlives its terminal.
            if self._live:
                self._live.console.out(text, highlight=False)
            else:
                print(text, file=sys.stderr, flush=True)

    def close_panel(self) -> None:
        if self._live:
            self._live.stop()
        self._live = None
