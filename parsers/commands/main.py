"""The entry point: choose a subcommand, and turn a user's mistake into one message."""

import sys
from collections.abc import Sequence

from parsers.commands.catalogue import COMMANDS
from parsers.commands.ending import checking_output, discard_output, unwinding_on_sigterm
from parsers.runtime.out_of_memory import is_out_of_memory, out_of_memory
from treebanks.errors import TreeshiftError

__all__ = ["main"]

_HELP = {"-h", "--help", "help"}
_VERSION = {"-V", "--version", "version"}


def _usage() -> str:
    lines = "\n".join(f"  treeshift {name:12}{arguments}" for name, arguments in COMMANDS.items())
    return (
        f"Treeshift trains and runs transition-based parsers.\n\n{lines}\n\n"
        "P is a file, a folder or a glob, plain or compressed. Arguments are Hydra overrides.\n"
        "`treeshift help COMMAND` explains a command's keys.\n"
        "`treeshift --version` prints the version."
    )


def _version() -> str:
    from importlib.metadata import PackageNotFoundError, version

    try:
        return f"treeshift {version('treeshift')}"
    except PackageNotFoundError:
        return "treeshift, from a checkout that is not installed"


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, such as `["parse", "model=runs/ewt", "input=-"]`. Returns its status."""
    try:
        with unwinding_on_sigterm(), checking_output():
            _run(*(sys.argv[1:] if arguments is None else arguments) or ["--help"])
    except TreeshiftError as error:
        print(f"treeshift: {error}", file=sys.stderr)
        return 1
    except RuntimeError as error:
        if not is_out_of_memory(error):
            raise
        print(f"treeshift: {out_of_memory()}", file=sys.stderr)
        return 1
    except BrokenPipeError:  # The reader has gone, as `head` does.
        discard_output()
        return 141
    except KeyboardInterrupt:
        return 130
    return 0


def _run(command: str, *overrides: str) -> None:
    if command in _HELP and overrides:
        command, overrides = overrides[0], (*overrides[1:], "--help")
    if command in _HELP | _VERSION:
        print(_usage() if command in _HELP else _version())
        return
    if command not in COMMANDS:
        raise TreeshiftError(
            f"there is no command {command!r}", f"Choose from {', '.join(COMMANDS)}."
        )
    from parsers.commands.launch import launch  # Hydra is slow to import.

    launch(command, overrides)
