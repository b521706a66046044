"""The model card: a README that says what a model is, and nothing of the machine that made it."""

import hashlib
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path, PureWindowsPath
from typing import Any

from parsers.model.storage import CONFIG
from parsers.runtime.records import CARD, flatten, read_record
from treebanks.files import open_output
from treebanks.metrics.macro import RAW, by_treebank, treebank_table

_PATH_OPTIONS = ("name", "vectors")
"""An encoder's options that say where it came from. Loading a model does not follow them."""
_HUB_NAME = re.compile(r"\w[\w.-]*/[\w.-]+")
_NOT_ABOUT_THE_DATA = ("data.on_error", "data.root", "data.repository", "data.max_unknown")
_TRAINING_KEYS = ("oracle", "objective", "trainer", "stages", "segmenter", "enhanced", "seed")
_TEMPLATE = """\
---
library_name: treeshift
tags: [parsing, transition-based]
---

# A Treeshift parser: {system}

{inputs}

```python
from parsers import Parser

parser = Parser.load("hf://owner/name")  # the model's name on the Hub, or its folder
(tree,) = parser.parse([["She", "reads", "."]])
```

## Data

{data}

## Dev scores

The best of the run. They chose these weights, so expect a little less on other data.

{scores}
{comparison}
## Settings

{settings}

"""


def without_local_paths(config: dict[str, Any]) -> dict[str, Any]:
    """The contents of `config.json`, with each path cut down to its last name."""
    encoder = config["encoder"]
    cut = {key: _last_name(encoder[key]) for key in _PATH_OPTIONS if encoder.get(key)}
    return config | {"encoder": encoder | cut}


def write_card(
    folder: Path, dev_scores: Mapping[str, Any], beside_teacher: Sequence[Sequence[str]] = ()
) -> None:
    """Describe the model in a run's folder, unless someone has written or edited its README."""
    if not may_rewrite_card(folder):
        return
    model, run = read_record(folder, CONFIG), read_record(folder)
    text = _TEMPLATE.format(
        system=model["system"]["type"],
        inputs=f"It reads {', '.join(['words', *model['gold_tags']])} from its input.",
        data=_table(_data(run)),
        scores=_scores(dev_scores),
        comparison=_comparison(beside_teacher),
        settings=_table(_settings(model, run)),
    )
    with open_output(folder / CARD) as stream:
        stream.write(text + _seal(text))


def may_rewrite_card(folder: Path) -> bool:
    path = folder / CARD
    return not path.exists() or (path.is_file() and _is_ours(path.read_text("utf-8", "replace")))


def _seal(text: str) -> str:
    digest = hashlib.sha256(text.encode()).hexdigest()[:12]
    return f"<!-- Treeshift rewrites this card only until it is edited. {digest} -->\n"


def _is_ours(content: str) -> bool:
    text = content[: -len(_seal(""))]
    return content == text + _seal(text)


def _data(run: dict[str, Any]) -> Iterable[tuple[str, Any]]:
    config = run["config"]
    for key, value in flatten({key: config.get(key) for key in ("data", "init", "teacher")}):
        is_set = value or (key == "data.fold" and value == 0)
        if is_set and key not in _NOT_ABOUT_THE_DATA:
            yield key, shareable(value)
    yield "SHA-256 of the teacher", run.get("teacher_sha256")
    yield from _sources(run)
    for split, checksum in run["data_sha256"].items():
        yield f"SHA-256 of {split}", checksum


def _sources(run: dict[str, Any]) -> Iterable[tuple[str, Any]]:
    """How many trees people annotated, and how many a model labelled."""
    data, makers = run["config"]["data"], []
    if data.get("unlabelled"):
        makers.append("the teacher, from data.unlabelled")
    if data.get("model_labelled"):
        makers.append("the model that wrote data.model_labelled")
    meanings = {
        "gold": "trees of the treebank",
        "partial": "partial trees of the treebank",
        "model_labelled": f"trees model-labelled by {', and by '.join(makers)}",
        "augmented": "trees model-labelled by the teacher, from variants of the treebank's",
    }
    for name, source in run.get("sources", {}).items():
        yield meanings[name], f"{source['sentences']:,}"


def _scores(report: Mapping[str, Any]) -> str:
    """The scores of all the trees together, after those of each treebank if there are several."""
    header, treebanks = treebank_table(report)
    together = by_treebank(report).get("", {})
    if any(key.startswith(RAW) for key in together):
        names = dict.fromkeys(key.removeprefix(RAW) for key in together)
        rows = ((name, together.get(name), together.get(RAW + name)) for name in names)
        table = _table(rows, ("", "from tokens", "from raw text"))
    else:
        table = _table(together.items())
    if not treebanks:
        return table
    return f"{_table(treebanks, header)}\n\nAll the treebanks together:\n\n{table}"


def _comparison(rows: Sequence[Sequence[str]]) -> str:
    return f"\n## Beside the teacher\n\n{_markdown(rows[0], rows[1:])}\n" if rows else ""


def _settings(model: dict[str, Any], run: dict[str, Any]) -> Iterable[tuple[str, Any]]:
    chosen = {key: model[key] for key in ("system", "encoder", "scorer", "beam")}
    chosen["transforms"] = [each["type"] for each in model["transforms"]]
    chosen |= {key: run["config"].get(key) for key in _TRAINING_KEYS}
    yield from flatten(shareable(chosen))
    yield "commit of the encoder", run.get("encoder_commit")
    yield from ((f"version of {name}", version) for name, version in run["versions"].items())


def shareable(value: Any, key: str = "") -> Any:
    """Settings with each path cut down to its last name. Names on the Hub stay whole.

    Any text may be a path, since a plugin's options are unknown here.
    """
    if isinstance(value, dict):
        return {name: shareable(each, name) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(shareable, value))
    if not isinstance(value, str | Path) or (text := str(value)).startswith("hf://"):
        return value
    is_published = key in ("name", "repository") and _HUB_NAME.fullmatch(text)
    return text if is_published and not Path(text).exists() else _last_name(text)


def _last_name(path: str) -> str:
    # A Windows path splits at both kinds of slash.
    return path and (PureWindowsPath(path).name or ".")


def _table(rows: Iterable[Sequence[Any]], header: Sequence[str] = ("", "")) -> str:
    """Each row is a name and its values. A row that has no value is left out."""
    filled = ([name, *map(_cell, values)] for name, *values in rows)
    return _markdown(header, [row for row in filled if any(row[1:])])


def _cell(value: Any) -> str:
    if isinstance(value, list):
        value = ", ".join(map(str, value))
    if value in (None, ""):
        return ""
    text = f"{value:.4g}" if isinstance(value, float) else str(value).replace("|", r"\|")
    return f"`{text}`"


def _markdown(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))
