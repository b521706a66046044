"""Speed on one thread beside spaCy and an earlier release: natively, and held to AVX2.

The parsers take turns, each in a process of its own, and a ratio is taken within each round. In
every round a Treeshift model is loaded anew and warmed on dev, so most rare forms of test are new
to its caches.

--release names a checkout or a git revision (74db97c). It trains its own models, unless
--release-ud-fast and --release-ptb name them. --ptb names a model to time in place of ours.
"""

import argparse
import io
import json
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from benchmarks.compare import SPACY_MINUTES
from benchmarks.entrants import Peer
from benchmarks.harness import PRESETS, Benchmark, Run, print_markdown
from parsers import Parser
from parsers.runtime.records import REPORT
from treebanks import read

CHECKOUT = Path(__file__).parents[1]
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
AVX2 = {
    "ONEDNN_MAX_CPU_ISA": "AVX2",
    "ATEN_CPU_CAPABILITY": "avx2",
    "MKL_ENABLE_INSTRUCTIONS": "AVX2",
}
SPACY = Peer("spaCy", Run("peer_spacy", "ewt"), "spacy_efficiency", SPACY_MINUTES)
SINGLES, LONG, PHRASES, WARM_UP = 40, 5_000, 1_000, 200
WORKS = {
    "one": ("`ud_fast`, one sentence", "ms", 1e3, ["spaCy", "release"]),
    "batches": ("`ud_fast`, batches", "µs a word", 1e6, ["spaCy", "release"]),
    "again": ("`ud_fast`, the same text again", "µs a word", 1e6, ["release"]),
    "accurate": ("`ud_accurate`, batches", "µs a word", 1e6, ["spaCy"]),
    "ptb": ("`ptb`, batches", "µs a word", 1e6, ["release"]),
    "beam": ("`ud_fast`, a beam of 8", "µs a word", 1e6, []),
    "long": (f"`ud_fast`, {LONG:,} words in one", "ms", 1e3, ["release"]),
}
"""A title, a unit, that unit's number in a second, and whom to compare with."""
Words = Sequence[Sequence[str]]


class Timer:
    """The other end of `peers/timer.py`."""

    def __init__(self, process: Any, options: dict[str, Any]) -> None:
        self._process, self._options = process, options

    def _ask(self, **request: Any) -> list[float]:
        print(json.dumps(request), file=self._process.stdin, flush=True)
        if not (answer := self._process.stdout.readline()):
            raise SystemExit("A timed parser has failed.")
        return list(json.loads(answer))

    def load(self, folder: Path, warm_up: Words) -> None:
        self._ask(load=[str(folder), self._options], calls=[warm_up])

    def batch(self, sentences: Words, **options: Any) -> float:
        return self._ask(calls=[sentences], options=options)[0]

    def singles(self, sentences: Words) -> float:
        return statistics.median(self._ask(calls=[[each] for each in sentences]))


@contextmanager
def timers(bench: Benchmark, release: Path, avx2: bool) -> Iterator[dict[str, Timer]]:
    spacy = SPACY.python(bench)
    programs: dict[str, tuple[str, Path, dict[str, Any]]] = {
        "compiled": (sys.executable, CHECKOUT, {"compile": True}),
        "uncompiled": (sys.executable, CHECKOUT, {}),
        # Held to AVX2, the release would still choose bfloat16, and fail.
        "release": (sys.executable, release, {"precision": "fp32"} if avx2 else {}),
        "spaCy": (spacy, CHECKOUT, {"blis": "avx2" if avx2 else "best"}),
        "spaCy as installed": (spacy, CHECKOUT, {"blis": None}),
    }
    with ExitStack() as stack:
        started = {}
        for name, (python, code, options) in programs.items():
            command = python, "-P", str(CHECKOUT / "benchmarks" / "peers" / "timer.py")
            settings = os.environ | ONE_THREAD | (AVX2 if avx2 else {}) | {"PYTHONPATH": str(code)}
            process = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=settings, text=True
            )
            started[name] = Timer(stack.enter_context(process), options)
        yield started


def one_round(
    parsers: dict[str, Timer], folders: dict[str, dict[str, Path]], texts: dict[str, Words]
) -> dict[str, dict[str, float]]:
    """For each kind of work, each parser's seconds: for a word, or for one sentence alone."""
    test, craft = texts["ewt test"], texts["craft test"][:PHRASES]
    middling = [each for each in texts["ewt train"] if 15 <= len(each) <= 25]
    words = [word for each in test for word in each]
    times: dict[str, dict[str, float]] = {work: {} for work in WORKS}
    for name, timer in parsers.items():
        is_ours = name in folders["ptb"]
        timer.load(folders["ud_fast"][name], texts["ewt dev"][: None if is_ours else WARM_UP])
        times["batches"][name] = timer.batch(test) / len(words)
        times["one"][name] = timer.singles(middling[:: len(middling) // SINGLES])
        if is_ours:
            times["again"][name] = timer.batch(test) / len(words)
            timer.batch(test[:1], beam=8)
            times["beam"][name] = timer.batch(test, beam=8) / len(words)
            times["long"][name] = timer.batch([words[:LONG]])
    times["accurate"]["spaCy"] = times["batches"]["spaCy"]
    for name, folder in folders["ud_accurate"].items():
        parsers[name].load(folder, texts["ewt dev"][:WARM_UP])
        times["accurate"][name] = parsers[name].batch(test) / len(words)
    for name, folder in folders["ptb"].items():
        parsers[name].load(folder, texts["craft dev"][:100])
        times["ptb"][name] = parsers[name].batch(craft) / sum(map(len, craft))
    return times


def print_tables(rounds: Sequence[dict[str, dict[str, float]]]) -> None:
    def ratios(name: str, work: str, other: str, its_work: str) -> str:
        values = [each[its_work][other] / each[work][name] for each in rounds]
        return f"{statistics.median(values):.2f} ({min(values):.2f}–{max(values):.2f})"

    names, ours = list(rounds[0]["one"]), ("compiled", "uncompiled")
    times, speeds = [], []
    for work, (title, unit, scale, rivals) in WORKS.items():
        seen = [[each[work][n] for each in rounds if n in each[work]] for n in names]
        times.append([title, unit, *(scale * statistics.median(s) if s else "" for s in seen)])
        for rival in rivals:
            cells = (ratios(name, work, rival, work) for name in ours)
            speeds.append([f"{title}: times the speed of {rival}", *cells])
    cells = (ratios(name, "again", name, "beam") for name in ours)
    speeds.append(["a beam of 8: times greedy's time", *cells])
    print_markdown(["Work", "Unit", *names], times)
    print_markdown(["Ratio", *ours], speeds)


def print_accuracy(bench: Benchmark, folders: dict[str, dict[str, Path]]) -> None:
    """The release's models give the same trees here as there, so they are scored here."""
    rows = []
    for preset, key in ("ud_fast", "las"), ("ptb", "f1"):
        gold, ours = list(read(bench.path(PRESETS[preset], "test"))), folders[preset]["compiled"]
        cases = (ours, "auto", True), (ours, "fp32", True), (ours, "auto", False)
        scores = [
            Parser.load(folder, "cpu", precision, compile=compile).evaluate(gold)[key]
            for folder, precision, compile in (*cases, (folders[preset]["release"], "auto", False))
        ]
        rows.append([f"`{preset}`, {key.upper()}", *scores])
    print_markdown(["Test", "compiled", "compiled, fp32", "uncompiled", "release"], rows)


def checkout_of(release: str, scratch: Path) -> Path:
    if Path(release).is_dir():
        return Path(release).resolve()
    archive = subprocess.run(
        ["git", "archive", release], cwd=CHECKOUT, check=True, stdout=subprocess.PIPE
    )
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(scratch, filter="data")
    return scratch


def released_model(bench: Benchmark, release: Path, preset: str) -> Path:
    if given := getattr(bench.options, f"release_{preset}"):
        return Path(given)
    folder = bench.options.runs / f"release_{preset}"
    if not (folder / REPORT).exists():
        options = *bench.data(PRESETS[preset]), f"experiment={preset}", f"output={folder}"
        command = sys.executable, "-P", "-m", "parsers", "train", *options, "resume=true"
        settings = os.environ | {"PYTHONPATH": str(release)}
        subprocess.run(command, env=settings, stdout=sys.stderr, check=True)
    return Path(folder)


def main() -> None:
    own = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    for name in "--release", "--release-ud-fast", "--release-ptb", "--ptb":
        own.add_argument(name)
    options, sys.argv[1:] = own.parse_known_args()
    bench = Benchmark(__doc__)
    vars(bench.options).update(vars(options))
    fast, accurate, ptb = PRESETS["ud_fast"], PRESETS["ud_accurate"], PRESETS["ptb"]
    bench.train([fast, accurate, *([] if bench.options.ptb else [ptb])], last=False)
    SPACY.train(bench)
    texts: dict[str, Words] = {
        f"{run.treebank} {split}": [each.words for each in read(bench.path(run, split))]
        for run, splits in ((fast, "train dev test"), (ptb, "dev test"))
        for split in splits.split()
    }
    with tempfile.TemporaryDirectory() as scratch:
        release = checkout_of(bench.options.release or "74db97c", Path(scratch))
        ours = {"ud_fast": bench.folder(fast), "ptb": Path(bench.options.ptb or bench.folder(ptb))}
        folders = {
            preset: {"compiled": folder, "uncompiled": folder}
            | {"release": released_model(bench, release, preset)}
            for preset, folder in ours.items()
        }
        folders["ud_fast"] |= dict.fromkeys(
            ("spaCy", "spaCy as installed"), bench.folder(SPACY.run)
        )
        folders["ud_accurate"] = dict.fromkeys(("compiled", "uncompiled"), bench.folder(accurate))
        for title, avx2 in ("Natively", False), ("Held to AVX2", True):
            print(f"{title}\n")
            with timers(bench, release, avx2) as parsers:
                repeats = range(bench.options.repeats)
                print_tables([one_round(parsers, folders, texts) for _ in repeats])
    print_accuracy(bench, folders)


if __name__ == "__main__":
    main()
