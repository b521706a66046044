import shutil

import pytest
from safetensors.torch import load, save

from parsers import Parser
from tests.support import treeshift
from treebanks import TreeshiftError
from treebanks.sample import sample_path

DEV = sample_path("dev")


def with_nan(weights):
    weights["scorer.kinds.weight"][0, 0] = float("nan")
    return weights


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        (
            "config.json",
            lambda b: b.replace(b'"format_version": ', b'"format_version": 9'),
            "newer",
        ),
        ("config.json", lambda b: b.replace(b'"mlp"', b'"os.system"'), "no scorer 'os.system'"),
        (
            "config.json",
            lambda b: b.replace(b'"mlp"', b'"mlp", "_target_": "os.system"'),
            "no option '_target_'",
        ),
        ("vocabularies.json", lambda b: b"[]", "damaged"),
        ("weights.safetensors", lambda b: b[:-9], "damaged"),
        ("weights.safetensors", lambda b: b[: len(b) // 2].ljust(len(b), b"\0"), "checksum"),
        ("weights.safetensors", lambda b: b[:-1] + bytes([b[-1] ^ 1]), "checksum"),
        ("weights.safetensors", lambda b: save(with_nan(load(b))), "NaN"),
    ],
)
def test_a_damaged_or_newer_model_says_so(model, tmp_path, name, change, message):
    path = shutil.copytree(model, tmp_path / "moved") / name
    assert Parser.load(path.parent).parse([["She", "reads"]])[0].heads == [2, 0]
    path.write_bytes(change(path.read_bytes()))
    treeshift("parse", f"model={path.parent}", f"input={DEV}").fails(path.parent, message)


def test_a_model_with_nan_is_not_saved_over_a_good_one(model, tmp_path):
    parser = Parser.load(model, compile=False)
    parser.save(tmp_path)
    assert len({path.stat().st_mode for path in tmp_path.iterdir()}) == 1
    with_nan(parser._model.state_dict())
    with pytest.raises(TreeshiftError, match="NaN"):
        parser.save(tmp_path)
    assert Parser.load(tmp_path, compile=False).parse([["She", "reads"]])[0].heads == [2, 0]
