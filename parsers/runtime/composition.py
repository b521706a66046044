"""From overrides to a typed config, through Hydra."""

import importlib
import os
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

from hydra import compose, initialize_config_dir
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.plugins import Plugins
from hydra.core.singleton import Singleton
from hydra.core.utils import JobRuntime
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from hydra.version import VersionBase
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from parsers.runtime.options import declared_options
from parsers.runtime.overrides import by_key, empty_value, quote, quoted_override
from parsers.runtime.records import flatten
from parsers.runtime.schema import declared_keys, marked_values
from parsers.runtime.suggestions import did_you_mean
from treebanks.errors import TreeshiftError, gist
from treebanks.registry import Registry, load_installed_plugins

# A wheel has the configs inside the package, so that it installs no top-level `conf`.
_PACKAGE = Path(__file__).resolve().parent.parent
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"


def compose_config(
    command: str, schema: type, arguments: Sequence[str], with_hydra: bool = False
) -> DictConfig:
    name = command if (CONF / f"{command}.yaml").exists() else f"{command}_schema"
    with _own_hydra():
        overrides = for_hydra(command, schema, arguments)
        with initialize_config_dir(str(CONF), version_base="1.3"), plain_errors(command, name):
            return compose(name, overrides, return_hydra_config=with_hydra)


@contextmanager
def _own_hydra() -> Iterator[None]:
    """Hydra's state is global. Set aside that of a program which is itself a Hydra app."""
    Plugins.instance()  # Hydra's plugins store their configs only once, so do that first.
    instances, store = Singleton._instances, ConfigStore.instance()
    theirs = {cls: instances.pop(cls, None) for cls in (GlobalHydra, JobRuntime, VersionBase)}
    configs, store.repo = store.repo, _copy_groups(store.repo)
    try:
        yield
    finally:
        store.repo = configs
        for cls, instance in theirs.items():
            instances.pop(cls, None)
            instances.update({cls: instance} if instance else {})


def _copy_groups(group: dict[str, Any]) -> dict[str, Any]:
    return {name: _copy_groups(v) if isinstance(v, dict) else v for name, v in group.items()}


def for_hydra(
    command: str, schema: type, arguments: Sequence[str], sweeps: bool = False
) -> list[str]:
    """Tell Hydra of the command's schema and of the user's own parts. Returns the overrides."""
    ConfigStore.instance().store(f"{command}_schema", schema)
    given = by_key(arguments)
    load_plugins(re.findall(r"[\w.]+", given.get("plugins", "")))
    if (CONF / f"{command}.yaml").exists():
        _offer_registered_parts()
    keys = declared_keys(schema)
    # Hydra cannot set a group to null, and no preset is its default anyway.
    arguments = [each for each in arguments if each != "experiment=null" or command != "train"]
    overrides = [quoted_override(each, keys, sweeps) for each in arguments]
    if folder := given.get("config_dir"):
        path = f"file://{Path(folder).expanduser().resolve()}"
        overrides.append(f"hydra.searchpath=[{quote(path)}]")
    return overrides


def load_plugins(modules: Sequence[str]) -> None:
    """Import the modules that the user names, from the current folder too."""
    if modules and os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    for name in modules:
        try:
            importlib.import_module(name)
        except ModuleNotFoundError as error:
            raise TreeshiftError(
                f"cannot import the plugin {name} ({error})", "Install it, or run in its folder."
            ) from None


def _offer_registered_parts() -> None:
    """Give Hydra each constructor's defaults, which are the whole config of a part with no file."""
    load_installed_plugins()
    store = ConfigStore.instance()
    for registry in Registry.all:
        group = CONF / registry.noun
        for name in registry if group.is_dir() else ():
            has_file = (group / f"{name}.yaml").exists()
            node = {"type": name, **declared_options(registry[name])}
            store.store(name, node, f"constructor/{group.name}" if has_file else group.name)


def typed(command: str, config: DictConfig, usage: str = "") -> Any:
    """The config as an instance of its dataclass."""
    with plain_errors(command, None):
        if missing := sorted(OmegaConf.missing_keys(config)):
            raise TreeshiftError(
                f"{' and '.join(f'{key}=' for key in missing)} must be given", usage
            )
        for key in _undeclared(config):
            # Hydra's `+key=value` adds any key, which is of use only if another value quotes it.
            if not re.search(rf"\$\{{\.*{re.escape(key)}\b", str(config)):
                raise _no_such_key(command, key, config)
        settings = OmegaConf.to_object(config)
    for key, _, value in marked_values(settings):
        if value == "" or (value == [] and _defaults_to_null(type(settings), key)):
            raise empty_value(key)
    return settings


def _defaults_to_null(schema: type, key: str) -> bool:
    """For such a key, an empty list could not be told from a key that was left out."""
    defaults: Any = OmegaConf.to_container(OmegaConf.structured(schema))
    return (key, None) in flatten(defaults)


def _no_such_key(command: str, key: str, config: DictConfig) -> TreeshiftError:
    keys = [*_keys(config), *["experiment"] * (command == "train")]
    remedy = f"{did_you_mean(key, keys)} `treeshift {command} --help` lists the keys."
    return TreeshiftError(f"there is no key {key!r} here", remedy.lstrip())


def refuse_sweep_keys(arguments: Sequence[str]) -> None:
    """Refuse Hydra's own keys in a single run, since only a sweep reads them."""
    for key, value in by_key(arguments).items():
        asks_for_one_run = value == "null" or (key, value.upper()) == ("hydra.mode", "RUN")
        is_hydras = re.match(r"hydra[./](?!searchpath)", key) or key in ("sweep", "cluster")
        if is_hydras and not asks_for_one_run:
            raise TreeshiftError(
                f"{key}= is only of use in a sweep", "Leave it out, or run `treeshift train -m`."
            )


def _undeclared(config: DictConfig, prefix: str = "") -> Iterator[str]:
    schema = OmegaConf.get_type(config)
    if schema and is_dataclass(schema):
        declared = {field.name for field in fields(schema)}
        for key, value in config.items_ex(resolve=False):
            if key not in declared:
                yield f"{prefix}{key!s}"
            elif isinstance(value, DictConfig):
                yield from _undeclared(value, f"{prefix}{key!s}.")


@contextmanager
def plain_errors(command: str, config_name: str | None) -> Iterator[None]:
    remedy = f"`treeshift {command} --help` lists the keys."
    try:
        yield
    except MissingConfigException as error:
        group, _, name = str(error.missing_cfg_file).rpartition("/")
        choices = ", ".join(error.options or [])
        if group.startswith("hydra/"):
            raise TreeshiftError(f"Hydra has no {name} plugin", 'Install ".[sweeps]".') from None
        raise TreeshiftError(f"there is no {group} {name!r}", f"Choose from {choices}.") from None
    except OverrideParseException as error:
        raise TreeshiftError(
            f"cannot read the argument {error.override!r}",
            """Write it as key=value. Quote a value with odd characters, as in "key='a (b)'".""",
        ) from None
    except (HydraException, OmegaConfBaseException) as error:
        cause = gist(error)
        if config_name and (unknown := re.match(r"Could not override '(.*?)'", cause)):
            raise _no_such_key(command, unknown[1], compose(config_name)) from None
        if error.__cause__ and str(error.__cause__):
            cause += ": " + gist(error.__cause__)
        elif key := getattr(error, "full_key", None):
            cause = f"{key}: {cause}"
        if cause.startswith("Ambiguous value"):
            remedy = "To try each value in turn, add --multirun."
        raise TreeshiftError(cause, remedy) from None
    except ValueError as error:
        if not str(error).startswith("Config group override"):
            raise
        raise TreeshiftError("a part is chosen by its name, as in system=swap", remedy) from None


def _keys(config: DictConfig, prefix: str = "") -> Iterator[str]:
    for key, value in config.items_ex(resolve=False):
        yield f"{prefix}{key!s}"
        if isinstance(value, DictConfig):
            yield from _keys(value, f"{prefix}{key!s}.")
