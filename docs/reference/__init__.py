"""The manual's three reference pages, which are made from the code.

`python -m docs.reference` rewrites them. Each page keeps what stands above its marker.
"""

from collections.abc import Callable
from pathlib import Path

from docs.reference import api, commands

DOCS = Path(__file__).parents[1]
MARKER = "<!-- `python -m docs.reference` writes the rest of this page from the code. -->"
PAGES: dict[str, Callable[[], str]] = {
    "commands.md": commands.reference,
    "api.md": lambda: api.reference(api.FOR_USERS),
    "api-parts.md": lambda: api.reference(api.FOR_NEW_PARTS),
}


def current_text(page: str) -> str:
    """The page as it should be for today's code."""
    introduction = (DOCS / page).read_text("utf-8").partition(MARKER)[0]
    return f"{introduction}{MARKER}\n\n{PAGES[page]()}\n"
