import numpy as np
import pytest
import torch
from torch.nn.functional import conv1d

from parsers import Parser
from parsers.annotators.segments.sequence_labeller import Convolution, SequenceLabeller
from parsers.compiling.layers import CompiledConvolution, Kernels
from parsers.model.packing import pack, unpack
from tests.inflected import trained
from tests.support import sample
from treebanks.formats.raw import Gap, text_of


@pytest.mark.parametrize("paragraphs", [[1], [3], [20], [1, 9, 2, 14]])
@torch.no_grad()
def test_it_is_torchs_dilated_convolution_of_each_paragraph(paragraphs):
    torch.manual_seed(0)
    dilations, features = [1, 2, 4], [[(value, 9) for value in range(1, 50)]]
    labeller = SequenceLabeller(features, 8, dilations, labels=1).eval()
    hashes = np.arange(1, 1 + sum(paragraphs))[:, None]
    gaps = np.concatenate([[Gap.SPACE] * (size - 1) + [Gap.BLANK_LINE] for size in paragraphs])
    expected = []
    for part in labeller.table(torch.from_numpy(hashes)).split(paragraphs):
        for layer, step in zip(labeller.layers, dilations, strict=True):
            weight = layer.weight[:, :, 0]
            part = part + conv1d(part.T, weight, layer.bias, padding=step, dilation=step).T.relu()
        expected.append(part)
    assert torch.allclose(labeller(hashes, gaps)[0], torch.cat(expected), atol=1e-5)


@pytest.mark.parametrize("width", [5, 48])
@torch.inference_mode()
def test_the_kernel_gives_the_wanted_rows_of_the_whole_result(width):
    torch.manual_seed(0)
    labeller = SequenceLabeller(
        [[(value, 9) for value in range(1, 99)]], width, [1, 2, 4], 1
    ).eval()
    hashes, gaps = np.arange(1, 61)[:, None], np.tile([1] * 24 + [Gap.BLANK_LINE], 3)[:60]
    wanted = np.isin(np.arange(60), [0, 22, 40, 59])
    expected = labeller(hashes, gaps)[0]
    for layer in labeller.layers:
        layer.compiled = CompiledConvolution(Kernels(32), layer)
    torch.testing.assert_close(labeller(hashes, gaps)[0], expected)
    torch.testing.assert_close(labeller(hashes, gaps, wanted=wanted)[0], expected[wanted])


def test_compiled_products_give_the_same_cuts():
    text = "".join(text_of(sample(split="dev")[:30]))
    plain, compiled = (Parser(unpack(pack(trained()._model)), "fp32", c) for c in (False, "auto"))
    layers = [each for each in compiled._segmenter.modules() if isinstance(each, Convolution)]
    assert len(layers) > 1
    assert all(each.compiled for each in layers)
    assert list(compiled._segmenter.segments([text])) == list(plain._segmenter.segments([text]))
