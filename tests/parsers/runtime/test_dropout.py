import pytest
import torch

from parsers.runtime.dropout import Dropout


def test_dropout_drops_its_share_and_keeps_the_mean():
    torch.manual_seed(0)
    dropped = Dropout(0.25)(torch.ones(400, 501))
    assert (float((dropped == 0).float().mean()), float(dropped.mean())) == pytest.approx(
        (0.25, 1), abs=0.01
    )
