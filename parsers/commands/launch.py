"""From a command line to the command's help, its run, or a sweep of runs."""

import importlib
import logging
import os
import sys
from collections.abc import Sequence
from types import ModuleType

from omegaconf import DictConfig

from parsers.commands.catalogue import COMMANDS
from parsers.commands.help import command_help
from parsers.inference.overwrite_checks import refuse_clashes
from parsers.runtime.composition import compose_config, refuse_sweep_keys, typed
from parsers.runtime.progress import start_logging
from treebanks.errors import TreeshiftError

_HELP, _MULTIRUN = ("-h", "--help"), ("-m", "--multirun")


def launch(command: str, arguments: Sequence[str]) -> None:
    module, usage = command_module(command), f"treeshift {command} {COMMANDS[command]}"
    start_logging(logging.INFO if os.environ.get("RANK", "0") == "0" else logging.ERROR)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8")
    flags = {each for each in arguments if each in (*_HELP, *_MULTIRUN)}
    overrides = [each for each in arguments if each not in flags]
    if hasattr(module, "POSITIONAL") and overrides and "=" not in overrides[0]:
        overrides[0] = f"{module.POSITIONAL}={overrides[0]}"
    if flags.intersection(_HELP):
        print(command_help(command, f"{usage}\n\n{module.__doc__}", config_of(command, overrides)))
    elif command == "train":
        module.start(overrides, multirun=bool(flags))
    elif flags:
        raise TreeshiftError("only train can sweep", "Run the command once for each setting.")
    else:
        refuse_sweep_keys(overrides)
        config = typed(command, config_of(command, overrides), f"Usage: {usage}")
        refuse_clashes(config)
        module.run(config)


def config_of(command: str, overrides: Sequence[str]) -> DictConfig:
    return compose_config(command, command_module(command).Config, overrides)


def command_module(command: str) -> ModuleType:
    return importlib.import_module(f"parsers.commands.{command}")
