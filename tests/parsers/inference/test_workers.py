import os

import pytest

from parsers.inference.workers import map_in_workers
from treebanks import TreeshiftError


def test_a_process_that_dies_is_reported():
    def work(rank, processes):
        yield rank
        os._exit(1)

    results = map_in_workers(2, work)
    assert [next(results), next(results)] == [0, 1]
    with pytest.raises(TreeshiftError, match="has died"):
        next(results)
