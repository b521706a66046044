import os

import pytest

from parsers.inference.workers import forked_map
from treebanks import TreeshiftError


def test_a_process_that_dies_is_reported():
    def work(number):
        return number if number < 2 else os._exit(1)

    results = forked_map(2, work, range(4))
    assert [next(results), next(results)] == [0, 1]
    with pytest.raises(TreeshiftError, match="has died"):
        next(results)
