"""What the tests of a run share: a very short run, and ways to watch it or to stop it."""

import signal
from contextlib import contextmanager
from unittest import mock

from parsers.training.loop.learner import Learner
from tests.support import TINY, metrics, treeshift

SHORT = [*TINY, "data.limit=8", "trainer.batch_tokens=30", "trainer.max_epochs=1"]


@contextmanager
def after_each_update(action):
    """Calls `action(learner, batches)`."""
    update = Learner.update

    def watched(learner, batches, progress):
        sums = update(learner, batches, progress)
        action(learner, batches)
        return sums

    with mock.patch.object(Learner, "update", watched):
        yield


def stopped(*options, after):
    """Train until Ctrl-C is pressed, after that many updates."""
    made = []

    def count(learner, batches):
        made.append(batches)
        if len(made) == after:
            signal.raise_signal(signal.SIGINT)

    with after_each_update(count):
        assert treeshift("train", *options).status == 130


def curve(folder, key):
    return {line["step"]: line[key] for line in metrics(folder) if key in line}


def files(folder):
    return {path.name: path.read_bytes() for path in folder.glob("[!.]*") if path.is_file()}
