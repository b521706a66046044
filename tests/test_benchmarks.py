"""The comparison's plumbing. Nothing here checks a speed."""

import importlib
import pkgutil
from types import SimpleNamespace

import benchmarks
from benchmarks import plot
from benchmarks.harness import PRESETS, Run, speed_cells
from benchmarks.peers.treeshift_model import export
from benchmarks.timing import Entrant, Peer
from parsers import Parser
from parsers.runtime.composition import CONF
from tests.inflected import trained, trees
from tests.support import brackets, sample
from treebanks.formats.raw import text_of
from treebanks.metrics import score


def test_ratios_are_taken_within_each_round():
    rounds = [[1000, 2000], [2000, 6000], [4000, 4000]]
    assert speed_cells(rounds)[1] == ("4,000 (2,000–6,000)", "2.00 (1.00–3.00)")


def test_an_entrant_gives_the_trees_of_its_model_from_tokens_and_from_text(tmp_path):
    trained().save(tmp_path)
    parser, gold = Parser.load(tmp_path), trees(5, seed=2)
    bench = SimpleNamespace(folder=lambda _: tmp_path, options=SimpleNamespace(avx2=False))
    timings = Entrant("ours", Run("ours", "english")).time(
        bench, ["tokens", "text"], gold[:2], gold
    )
    pairs = zip(timings["tokens"].trees, parser.parse(gold), strict=True)
    assert all(a.same_tree(b) for a, b in pairs)
    assert timings["text"].trees == parser.parse_text("".join(text_of(gold)))


def test_an_entrants_discontinuous_trees_keep_their_crossing_branches():
    gold = [tree for tree in sample("export", "dev") if tree.is_discontinuous()]
    entrant = Entrant("ours", Run("ours", "alpino"))
    scores = score(gold, [entrant.tree(export(tree), tree) for tree in gold])
    assert scores["f1"] == scores["disc_f1"] == 100


def test_every_benchmark_imports_and_every_preset_exists():
    for module in pkgutil.walk_packages(benchmarks.__path__, "benchmarks."):
        if ".peers." not in module.name:  # They need the peers' environment.
            importlib.import_module(module.name)
    for run in PRESETS.values():
        assert (CONF / f"{run.overrides[0].replace('=', '/')}.yaml").is_file()


def test_the_plot_finds_a_score_for_each_speed_in_the_manual():
    rows = plot.measured_rows()
    picture = (plot.DOCS / "accuracy-and-speed.svg").read_text("utf-8")
    fewest = {"udpipe_thai": 3, "supar_craft": 2, "alpino_presets": 3}
    for comparison in plot.PANELS:
        found = plot.points(rows, comparison)
        assert len(found) >= fewest.get(comparison, 4)
        assert all(f">{name.partition(',')[0]}<" in picture for name in found)
    assert set(plot.points(rows, "alpino_presets")) == {"tiger", "tiger_stack", "tiger_base"}
    assert {row["NAME"] for row in rows if "NAME" in row} == set(plot.PANELS)


def test_a_peer_loses_nothing_for_lacking_tags_and_traces():
    (gold,) = brackets("( (S (NP-SBJ (-NONE- *)) (VP (VB go) (-LRB- -LRB-)) (. .)) )")
    peer = Peer("peer", Run("peer", "craft"))
    assert peer.spelling(gold) == ["go", "-LRB-", "."]
    tree = peer.tree("(TOP (S (VP (_ go) (_ -LRB-) (_ .))))\n", gold)
    assert score([gold], [tree])["f1"] == 100
