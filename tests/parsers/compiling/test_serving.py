"""`compile=true` as users meet it, and one parser in many threads."""

import gc
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from parsers import Parser
from tests.support import sample, treeshift
from treebanks.sample import sample_path


def test_compiled_trees_are_the_uncompiled_ones(model, monkeypatch):
    sentences = [*(tree.words for tree in sample(split="dev")), [], ["the", "book", "near"] * 50]
    before = {path: path.read_bytes() for path in model.iterdir()}
    expected = Parser.load(model, precision="fp32").parse(sentences)
    monkeypatch.setattr("parsers.pipeline.greedy_search", None)
    assert Parser.load(model, precision="fp32", compile=True).parse(sentences) == expected
    assert {path: path.read_bytes() for path in model.iterdir()} == before


def test_without_a_compiler_there_is_one_notice_and_the_same_trees(model, monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setenv("CC", "no-such-compiler")
    command = "parse", f"model={model}", f"input={sample_path('dev', 'conllu')}"
    result = treeshift(*command, "compile=true").succeeds()
    assert result.err.count("uncompiled, because there is no C compiler") == 1
    assert result.out == treeshift(*command).succeeds().out


@pytest.mark.parametrize("compile", [False, True])
def test_threads_give_the_trees_of_one_while_caches_overflow(model, compile, monkeypatch):
    calls = [[[*tree.words[:5], f"new{n}"]] for n, tree in enumerate(sample()[:48])]
    expected = list(map(Parser.load(model, precision="fp32").parse, calls))
    monkeypatch.setattr("parsers.encoders.form_cache._MOST_FORMS", 12)
    for module in "encoders.lexical", "annotators.edit_scripts":
        monkeypatch.setattr(f"parsers.{module}._CACHED_FORMS", 3)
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
