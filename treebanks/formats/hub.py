"""UD treebanks as Hugging Face datasets, in the schema of `commul/universal_dependencies`.

Rows of the older `universal_dependencies` are read too.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any

from treebanks.errors import Location, TreeshiftError, gist
from treebanks.formats import conll, older_hub
from treebanks.sentence import BLANK, Sentence

UD_REPOSITORY = "commul/universal_dependencies"
_COLUMNS = ("tokens", "lemmas", "upos", "xpos", "feats", "head", "deprel", "deps", "misc")
_EXTRA_COLUMNS = ("id", "form", "lemma", *_COLUMNS[2:])
_ROWS_AT_ONCE = 500


def from_dataset(
    dataset: Iterable[Mapping[str, Any]], name: str = "the dataset"
) -> Iterator[Sentence]:
    """The sentences of a `datasets.Dataset`. An error gives the row's number as its line."""
    features = getattr(dataset, "features", None) or {}
    return (unread() for unread in _rows(dataset, features, name, trees=True))


def _rows(
    dataset: Iterable[Mapping[str, Any]], features: Mapping[str, Any], name: str, trees: bool
) -> Iterator[Callable[[], Sentence]]:
    names = {c: getattr(getattr(features.get(c), "feature", None), "names", None) for c in _COLUMNS}
    for number, row in enumerate(dataset, 1):
        where = Location(name, number)
        if "tokens" not in row:
            raise TreeshiftError(
                "there is no tokens column", f"Use the columns of {UD_REPOSITORY}.", where
            )
        yield partial(_sentence, row, names, where, trees)


def _sentence(
    row: Mapping[str, Any], names: dict[str, Any], where: Location, trees: bool
) -> Sentence:
    try:
        return conll.parse(_lines(row, names), where, trees)
    except TreeshiftError as error:
        error.where = where
        raise
    except (ValueError, LookupError, TypeError, AttributeError, SyntaxError):
        raise TreeshiftError(
            "the row's columns differ in length or type", f"Follow {UD_REPOSITORY}.", where
        ) from None


def _cell(value: Any, names: list[str] | None = None) -> str:
    if names and isinstance(value, int):
        return names[value] if value >= 0 else BLANK
    if isinstance(value, Mapping):
        value = "|".join(f"{key}={each}" for key, each in value.items() if each is not None)
    return BLANK if value in (None, "") else str(value)


def _lines(row: Mapping[str, Any], names: dict[str, Any]) -> list[str]:
    size = len(row["tokens"])
    columns = [[_cell(v, names[c]) for v in row.get(c) or [None] * size] for c in _COLUMNS]
    rows = [[str(n), *cells] for n, cells in enumerate(zip(*columns, strict=True), 1)]
    if older_hub.is_older(row):
        rows = older_hub.as_conllu(rows, row.get("text") or "")
        row = {"sent_id": row.get("idx"), **row}
    for extras in filter(None, (row.get("mwt"), row.get("empty_nodes"))):
        if isinstance(extras, Mapping):  # A `datasets.Sequence` gives a dictionary of lists.
            extras = [
                dict(zip(extras, each, strict=True)) for each in zip(*extras.values(), strict=True)
            ]
        rows += [[_cell(extra.get(column)) for column in _EXTRA_COLUMNS] for extra in extras]

    def place(cells: list[str]) -> tuple[int, int]:
        word, _, empty = cells[0].partition("-")[0].partition(".")
        return int(word), -1 if "-" in cells[0] else int(empty or 0)

    # Two markers hold the places of the id and the text among the other comments.
    own = {
        f"__{key.upper()}__": f"{key} = {row[key]}" for key in ("sent_id", "text") if row.get(key)
    }
    comments = [each.removeprefix("#").strip() for each in row.get("comments") or ()]
    comments = [*(m for m in own if m not in comments and own[m] not in comments), *comments]
    return [*(f"# {own.get(c, c)}" for c in comments), *map("\t".join, sorted(rows, key=place))]


def parquet_rows(file: Any, path: str, trees: bool) -> Iterator[Callable[[], Sentence]]:
    """The sentences of an open `ParquetFile`, each as a function that builds it."""
    import datasets

    features = datasets.Features.from_arrow_schema(file.schema_arrow)
    batches = file.iter_batches(_ROWS_AT_ONCE)
    return _rows((row for batch in batches for row in batch.to_pylist()), features, path, trees)


def load_ud(treebank: str, repository: str = UD_REPOSITORY) -> dict[str, list[Sentence]]:
    """Each split of a treebank such as `en_ewt`, from the Hub or from its cache."""
    import datasets

    try:
        splits = datasets.load_dataset(repository, treebank)
    except (OSError, ValueError) as error:
        raise TreeshiftError(
            f"cannot load {treebank} from {repository} ({gist(error)})",
            "Without a network, give a UD release as data.root=, or files as data.train=.",
        ) from None
    return {
        name.replace("validation", "dev"): list(from_dataset(rows, f"{treebank}/{name}"))
        for name, rows in splits.items()
    }
