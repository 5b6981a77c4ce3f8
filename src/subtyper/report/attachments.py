"""The files that a page carries inside it, since it may be sent without its folder."""

from pathlib import Path

from subtyper.analyses.packing import packed

LARGEST_FILE = 600_000
"""In bytes. A larger table stays in the folder."""
MOST_TEXT = 1_000_000
"""What all tables together may add to the page."""


class Attachments:
    """The tables of a folder that the sections of its page offer, first come first served."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.files: dict[str, str] = {}
        """Packed, by name."""

    def attach(self, name: str) -> bool:
        """Add a table if it has rows and there is room. Returns whether the page has it."""
        path = self._folder / name
        if name not in self.files and path.is_file() and path.stat().st_size <= LARGEST_FILE:
            content = path.read_bytes()
            text = packed(content)
            has_room = len(text) + sum(map(len, self.files.values())) <= MOST_TEXT
            if has_room and content.count(b"\n") > 1:
                self.files[name] = text
        return name in self.files
