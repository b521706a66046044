"""The programs and commands of each release's manual, frozen in `format_N/manual.md`.

Each stands once, in the first release that shows it. A frozen file is edited only to add an upgrade
step from CHANGELOG.md, under a comment that starts with "Upgrade:".
"""

import re
import shlex
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).parent
OUR_COMMAND = re.compile(r"\btreeshift [a-z]|-m parsers ")
OTHER_PROGRAM = re.compile(r"(git|hf|make|pip|python|tensorboard) ")
SIGNATURE_PAGES = ("api", "api-parts")
"""Their blocks are generated signatures, and not programs."""


class Block(NamedTuple):
    language: str
    """python, yaml or sh."""
    text: str


def blocks(markdown):
    found = re.findall(r"(?ms)^```(\w*)\n(.*?)^```", markdown)
    found = [Block("sh" if language == "bash" else language, text) for language, text in found]
    return [each for each in found if each.language in ("python", "yaml", "sh")]


def frozen_pages(release):
    """The blocks of each page, by the page's name."""
    _, *parts = re.split(r"(?m)^## (\S+)\n", (release / "manual.md").read_text("utf-8"))
    return {name: blocks(text) for name, text in zip(parts[::2], parts[1::2], strict=True)}


def frozen_blocks(release, page=None):
    """Those of this release and of all earlier ones, on one page or on all."""
    releases = sorted(path.parent for path in HERE.glob("format_*/manual.md"))
    pages = [frozen_pages(each) for each in releases if each.name <= release.name]
    return [b for each in pages for name in each if page in (None, name) for b in each[name]]


def command_lines(script):
    lines = (" ".join(line.split()) for line in script.replace("\\\n", " ").splitlines())
    return [line for line in lines if line and not OTHER_PROGRAM.match(line)]


def words(line):
    return tuple(shlex.split(line, comments=True))


def freeze(checkout, release):
    """Write `manual.md`, with the blocks of the checkout's manual that are not frozen yet."""
    (release / "manual.md").unlink(missing_ok=True)
    seen = set(frozen_blocks(release))
    scripts = [each.text for each in seen if each.language == "sh"]
    commands = {words(line) for each in scripts for line in command_lines(each)}

    def is_new(line):
        """A line that only prepares for a command is always kept."""
        was_seen = OUR_COMMAND.search(line) and words(line) in commands
        commands.add(words(line))
        return not was_seen

    parts = ["# What this release's manual added\n"]
    guides = [page for page in checkout.glob("docs/*.md") if page.stem not in SIGNATURE_PAGES]
    for page in [checkout / "README.md", *sorted(guides)]:
        new = []
        for language, text in blocks(page.read_text("utf-8")):
            if language == "sh":
                text = "".join(f"{line}\n" for line in command_lines(text) if is_new(line))
            if (language, text) not in seen and (language != "sh" or OUR_COMMAND.search(text)):
                seen.add(Block(language, text))
                new.append(f"```{language}\n{text}```\n")
        parts += [f"## {page.stem}\n", *new] if new else []
    (release / "manual.md").write_text("\n".join(parts), "utf-8")
