"""The two commands that every parser of the comparison answers, ours included.

    train TRAIN DEV FOLDER MINUTES   leaves a model in FOLDER
    parse FOLDER JOB OUT             parses what JOB lists, and writes the times and trees to OUT

JOB has `options` for loading, and `works`. Each work is a list of calls to a freshly loaded parser,
and the first call only warms it up. A call is a list of tokenized sentences, or a string of running
text. OUT has, for each work, the seconds of each call and the trees of the last. A tree is a string
of brackets, or a list of heads and a list of labels; from running text it is CoNLL-U. Both files
are JSON, and nothing here imports Treeshift.
"""

import json
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

TRAINED = "trained.json"
Parse = Callable[[Any], list[Any]]


class OutOfTime(Exception):
    pass


class Clock:
    def __init__(self, minutes: float) -> None:
        self.started, self.minutes = time.monotonic(), minutes

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    def check(self) -> None:
        if self.seconds > 60 * self.minutes:
            raise OutOfTime


def main(
    train: Callable[[Path, Path, Path, Clock], None] | None,
    load: Callable[..., Parse],
    export: Callable[[Any], Any] = lambda tree: tree,
    as_conllu: Callable[[Any], str] = str,
) -> None:
    """`export` turns one of the parser's own trees into JSON, once the clock has stopped."""
    command, *arguments = sys.argv[1:]
    paths = list(map(Path, arguments[:3]))
    if command == "train" and train:
        clock, stopped = Clock(float(arguments[3])), False
        try:
            train(paths[0], paths[1], paths[2], clock)
        except OutOfTime:
            stopped = True
        (paths[2] / TRAINED).write_text(json.dumps({"seconds": clock.seconds, "cut": stopped}))
        return
    job, results = json.loads(paths[1].read_text()), []
    for warm_up, *calls in job["works"]:
        parse, seconds = load(paths[0], **job["options"]), []
        parse(warm_up)
        for given in calls:
            started = time.process_time()
            trees = parse(given)
            seconds.append(time.process_time() - started)
        exported = list(map(as_conllu if isinstance(warm_up, str) else export, trees))
        results.append({"seconds": seconds, "trees": exported})
    paths[2].write_text(json.dumps(results))
