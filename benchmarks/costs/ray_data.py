"""The manual's example of Ray Data, run as it is written, with two workers on this machine.

It needs `pip install "ray[data]"`. Ray listens on loopback only, and reports nothing to anyone.
"""

import os
import re
import shutil
import tempfile
import time
from contextlib import chdir
from pathlib import Path
from typing import Any

import pyarrow as pa
from pyarrow import parquet

from benchmarks.harness import PRESETS, Benchmark, print_markdown
from parsers import Parser
from parsers.commands.common import claim_process
from parsers.runtime.cache import cache_root
from treebanks import read
from treebanks.formats.raw import text_of

PAGE = Path(__file__).parents[2] / "docs/tables.md"
SENTENCES_IN_A_DOCUMENT, COPIES = 25, (1, 10)
_ORDER = [(name, "ascending") for name in ("doc_id", "start", "id")]


def start_ray(home: Path) -> Any:
    # Without this file, Ray asks the clouds' metadata servers where it is, even with no statistics.
    (home / "ray_bootstrap_config.yaml").write_text("{}")
    os.environ.update(
        XDG_CACHE_HOME=str(cache_root().parent),
        HOME=str(home),
        RAY_USAGE_STATS_ENABLED="0",
        RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0",  # On Linux too, this keeps Ray on loopback.
    )
    import ray

    # Two workers, and a third core to read and write.
    ray.init(address="local", num_cpus=3, include_dashboard=False, _temp_dir=str(home / "ray"))
    return ray


def compare(texts: list[str], copies: int) -> list[Any]:
    """Run the example in the working folder, and then its class alone in this process."""
    shutil.rmtree("parsed", ignore_errors=True)
    for copy in range(copies):
        names = [f"{copy}-{number}" for number in range(len(texts))]
        parquet.write_table(pa.table({"name": names, "text": texts}), f"corpus/{copy}.parquet")
    blocks = re.findall(r"```python\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL)
    (example,) = (block for block in blocks if "import ray" in block)
    scope: dict[str, Any] = {}
    started = time.perf_counter()
    exec(example, scope)
    with_ray, started = time.perf_counter() - started, time.perf_counter()
    parse, batches = scope["Parse"](Parser.load("runs/mine", "cpu")), parquet.read_table("corpus")
    expected = pa.concat_tables(map(parse, map(pa.table, batches.to_batches(100))))
    alone = time.perf_counter() - started
    found = parquet.read_table("parsed").cast(expected.schema)
    if not found.sort_by(_ORDER).equals(expected.sort_by(_ORDER)):
        raise SystemExit("Ray's workers gave another table than one process.")
    return [len(found), alone, with_ray]


def main() -> None:
    bench = Benchmark(__doc__)
    (run,) = bench.train([PRESETS["ud_fast_english"]])
    claim_process(threads=1)
    model, trees = bench.folder(run).resolve(), list(read(bench.path(run, "train")))
    starts = range(0, len(trees), SENTENCES_IN_A_DOCUMENT)
    texts = ["".join(text_of(trees[at : at + SENTENCES_IN_A_DOCUMENT])) for at in starts]
    # The workers find the example's relative paths from the folder in which Ray starts.
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        Path("corpus").mkdir()
        Path("runs").mkdir()
        Path("runs/mine").symlink_to(model)
        ray = start_ray(Path(folder))
        try:
            rows = [compare(texts, copies) for copies in COPIES]
        finally:
            ray.shutdown()
    print_markdown(["Words", "Seconds in one process", "Seconds with two workers"], rows)


if __name__ == "__main__":
    main()
