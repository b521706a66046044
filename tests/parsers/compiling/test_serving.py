"""`compile=` as users meet it, and one parser in many threads."""

import gc
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
import torch

from parsers import Parser
from parsers.compiling import building, policy
from parsers.model.storage import load_model
from tests.support import sample, treeshift, untrained
from treebanks.sample import sample_path

pytestmark = pytest.mark.optimized


def test_compiled_trees_are_the_uncompiled_ones(model, monkeypatch):
    sentences = [*(tree.words for tree in sample(split="dev")), [], ["the", "book", "near"] * 50]
    before = {path: path.read_bytes() for path in model.iterdir()}
    expected = Parser.load(model, precision="fp32", compile=False).parse(sentences)
    monkeypatch.setattr("parsers.pipeline.greedy_search", None)
    assert Parser.load(model, precision="fp32", compile=True).parse(sentences) == expected
    assert Parser.load(model, precision="fp32").parse(sentences) == expected
    assert {path: path.read_bytes() for path in model.iterdir()} == before


def test_without_a_compiler_there_is_one_notice_and_the_same_trees(model, monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setenv("CC", "no-such-compiler")
    command = "parse", f"model={model}", f"input={sample_path('dev', 'conllu')}"
    result = treeshift(*command, "compile=true").succeeds()
    assert result.err.count("uncompiled, because there is no C compiler") == 1
    assert result.out == treeshift(*command).succeeds().out


def notices(caplog):
    return [each.getMessage() for each in caplog.records if each.levelname == "WARNING"]


def test_by_default_a_missing_compiler_is_named_once(model, monkeypatch, tmp_path, caplog):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setenv("CC", "no-such-compiler")
    policy._suggest_a_compiler.cache_clear()
    for _ in range(2):
        assert Parser.load(model).parse([["She", "reads"]])[0].heads == [2, 0]
    (notice,) = notices(caplog)
    assert "several times slower" in notice


@pytest.mark.parametrize("trouble", ["false", "true", "'unclosed", "windows"])
def test_by_default_any_other_failure_is_quiet(model, trouble, monkeypatch, tmp_path, caplog):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    if trouble == "windows":
        monkeypatch.setattr(building, "os", SimpleNamespace(name="nt"))
    else:
        monkeypatch.setenv("CC", trouble)
    assert Parser.load(model).parse([["She", "reads"]])[0].heads == [2, 0]
    assert not notices(caplog)
    Parser.load(model, compile=True)
    assert "uncompiled, because" in notices(caplog)[0]


def test_by_default_a_scorer_that_cannot_be_compiled_gets_no_notice(caplog):
    parser = Parser(untrained({"type": "arc_eager"}, "templates")[0], compile="auto")
    parser._pipeline.compile_now()
    assert len(parser.parse([["a", "b"]])) == 1
    assert not notices(caplog)


def test_a_search_that_waits_is_compiled_once_the_input_is_long(model):
    parser, sentences = Parser(load_model(model), compile="auto"), [sample()[0].words]
    (first,) = parser.parse(sentences)
    assert not parser._pipeline._compiled._programs
    assert parser.parse(sentences * 4_000)[-1] == first
    assert any(parser._pipeline._compiled._programs.values())


@pytest.mark.parametrize("compile", [False, True])
@pytest.mark.parametrize("dtype", [torch.float64, torch.bfloat16])
def test_the_programs_own_torch_defaults_change_nothing(model, compile, dtype, caplog):
    def parsed():
        parser = Parser.load(model, compile=compile)
        return parser.parse(sentences, confidence=True), parser.parse(sentences, beam=2)

    sentences = [tree.words for tree in sample()[:3]]
    expected = parsed()
    torch.set_default_dtype(dtype)
    torch.set_default_device("meta")
    try:
        assert parsed() == expected
        assert (torch.empty(0).dtype, torch.empty(0).is_meta) == (dtype, True)
    finally:
        torch.set_default_dtype(torch.float32)
        torch.set_default_device(None)
    assert not notices(caplog)


@pytest.mark.parametrize("compile", [False, True])
def test_threads_give_the_trees_of_one_while_caches_overflow(model, compile, monkeypatch):
    calls = [[[*tree.words[:5], f"new{n}"]] for n, tree in enumerate(sample()[:48])]
    expected = list(map(Parser.load(model, precision="fp32").parse, calls))
    monkeypatch.setattr("parsers.runtime.form_cache._MOST_FORMS", 12)
    monkeypatch.setattr("parsers.annotators.edit_scripts._CACHED_FORMS", 3)
    parser, interval = (
        Parser.load(model, precision="fp32", compile=compile),
        sys.getswitchinterval(),
    )
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert list(pool.map(parser.parse, calls)) == expected
    finally:
        sys.setswitchinterval(interval)
    assert gc.isenabled()
    (cache,) = parser._model.encoder._caches.values()
    assert len(cache._rows) <= 12 + 6
