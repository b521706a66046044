"""One model for several treebanks.

The treebanks here have the same sentences, so only a treebank's name can tell a model how to
annotate them.
"""

import json
import pickle
import random
from collections import Counter
from dataclasses import replace

import pytest

from parsers import Parser, train
from parsers.training.data.mixing import Mixture
from tests.support import QUICK, SMALL_TRAINER, TINY, metrics, report, sample, treeshift, weights
from tests.tiny_encoders import save_encoder
from treebanks import TreeshiftError, read, write
from treebanks.sample import sample_path

BUDGET = [*TINY, "trainer.max_epochs=6", "trainer.min_evaluations=2"]


def content_heads(tree):
    """The sample's own trees, with lemmas in lower case."""
    return replace(tree, lemmas=[word.lower() for word in tree.words])


def function_heads(tree):
    """Prepositions head their nouns, names are nouns, and there are no lemmas and no XPOS."""
    heads, labels = tree.heads.copy(), tree.deprels.copy()
    for index, label in enumerate(tree.deprels):
        if label == "case":
            noun = tree.heads[index] - 1
            heads[index], labels[index] = tree.heads[noun], "prep"
            heads[noun], labels[noun] = index + 1, "pobj"
    upos = [tag.replace("PROPN", "NOUN") for tag in tree.upos]
    return replace(tree, heads=heads, deprels=labels, upos=upos, xpos=[])


def shouting(tree):
    """Labels and lemmas in upper case."""
    upper = {"deprels": tree.deprels, "lemmas": tree.words}
    return replace(tree, **{name: [each.upper() for each in c] for name, c in upper.items()})


def with_stops_attached(tree):
    """The full stop is part of the last word's token, which is split into two words."""
    line = f"{len(tree) - 1}-{len(tree)}\t{tree.words[-2]}{tree.words[-1]}" + "\t_" * 8
    return replace(tree, extra_lines=[(len(tree) - 2, line)], comments=[])


SCHEMES = {"aa_content": content_heads, "bb_function": function_heads, "cc_loud": shouting}
TRAIN, DEV, TEST = sample()[:200], sample(split="dev"), sample()[250:]


def trees_of(name, trees):
    return list(map(SCHEMES[name], trees))


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    """bb_function has no dev file, and dd_unseen has only a test file."""
    root = tmp_path_factory.mktemp("release")
    for name in SCHEMES:
        for split, trees in ("train", TRAIN), ("dev", DEV), ("test", TEST):
            if (name, split) != ("bb_function", "dev"):
                write(trees_of(name, trees), root / f"{name}-ud-{split}.conllu")
    write(TEST, root / "dd_unseen-ud-test.conllu")
    return ["data=ud", f"data.root={root}"]


@pytest.fixture(scope="module")
def joint(release, tmp_path_factory):
    folder = tmp_path_factory.mktemp("joint")
    keys = "data.treebank=[aa_content,b*,dd_unseen]", "trainer.subtree_swap=0.1"
    result = treeshift(
        "train", *BUDGET, *release, *keys, "trainer.word_swap=0.1", f"output={folder}"
    )
    assert "Leaving out dd_unseen, which has no training file" in result.succeeds().err
    return folder


def parsed(folder, name, **options):
    return Parser.load(folder, treebank=name, compile=False).parse(
        [t.words for t in TEST], **options
    )


def values(trees, column):
    return {value for tree in trees for value in getattr(tree, column)}


def test_the_name_decides_the_annotation(joint):
    assert Parser.load(joint, compile=False).treebanks == ["aa_content", "bb_function"]
    for name, other in ("aa_content", "bb_function"), ("bb_function", "aa_content"):
        parser = Parser.load(joint, treebank=name, compile=False)
        own, foreign = (parser.evaluate(trees_of(each, TEST)) for each in (name, other))
        assert own["las"] > 90
        assert own["upos"] > 95
        assert own["uas"] > foreign["uas"] + 8
    assert values(parsed(joint, "bb_function"), "lemmas") == {"_"}
    assert values(parsed(joint, "bb_function"), "xpos") == {"_"}
    assert all(t.lemmas == [w.lower() for w in t.words] for t in parsed(joint, "aa_content"))


@pytest.mark.parametrize("beam", [1, 3])
def test_a_treebank_never_gets_the_labels_or_tags_of_another(joint, beam):
    chance, words = random.Random(0), sorted(values(TRAIN, "words"))
    nonsense = [chance.choices(words, k=12) for _ in range(60)]
    for name in "aa_content", "bb_function":
        trees = Parser.load(joint, treebank=name, compile=False).parse(nonsense, beam=beam)
        for column in "deprels", "upos", "xpos", "feats":
            assert values(trees, column) <= values(trees_of(name, TRAIN), column)


def test_with_no_name_it_still_parses(joint):
    trees = parsed(joint, None)
    arcs = [
        (tree.heads[index], tree.deprels[index])
        in [(each.heads[index], each.deprels[index]) for each in (gold, function_heads(gold))]
        for tree, gold in zip(trees, TEST, strict=True)
        for index in range(len(tree))
    ]
    assert sum(arcs) > 0.85 * len(arcs)


def test_each_treebank_has_its_scores_and_the_macro_average_chooses(joint, release):
    scores = json.loads((joint / "report.json").read_text())
    own = scores["aa_content/las"], scores["bb_function/las"]
    assert scores["macro/las"] == pytest.approx(sum(own) / 2)
    assert scores["words"] == 2 * sum(map(len, TEST))
    gold = f"gold={release[1].partition('=')[2]}/bb_function-ud-test.conllu"
    again = report("evaluate", f"model={joint}", gold, "treebank=bb_function", "compile=false")
    assert again["las"] == pytest.approx(own[1])
    curve = [line for line in metrics(joint) if "dev/macro/las" in line]
    assert len(curve) > 1
    assert all("dev/bb_function/las" in line for line in curve)


def test_a_parser_of_one_treebank_is_copied_and_saved_whole(joint, tmp_path):
    parser = Parser.load(joint, treebank="bb_function")
    trees = parser.parse([tree.words for tree in TEST])
    assert "prep" in values(trees, "deprels")
    assert pickle.loads(pickle.dumps(parser)).parse([tree.words for tree in TEST]) == trees
    parser.save(tmp_path)
    assert weights(tmp_path) == weights(joint)


def test_given_labels_are_kept_even_if_the_treebank_lacks_them(joint):
    parser = Parser.load(joint, treebank="bb_function", compile=False)
    trees = parser.parse(TEST, keep=["heads", "deprels", "upos"])
    assert [(t.heads, t.deprels, t.upos) for t in trees] == [
        (t.heads, t.deprels, t.upos) for t in TEST
    ]


def test_a_name_that_the_model_lacks_is_refused(joint, model):
    with pytest.raises(TreeshiftError, match="aa_content, bb_function"):
        Parser.load(joint, treebank="zz")
    with pytest.raises(TreeshiftError, match="one treebank"):
        Parser.load(model, treebank="aa_content")


def test_init_adds_a_treebank(joint, release, tmp_path):
    keys = "data.treebank=[aa_content,cc_loud]", f"init={joint}", "trainer.max_epochs=3"
    result = treeshift("train", *TINY, *release, *keys, f"output={tmp_path}").succeeds()
    assert "also knows bb_function" in result.err
    assert Parser.load(tmp_path, compile=False).treebanks == list(SCHEMES)
    for name in "aa_content", "cc_loud":
        parser, gold = Parser.load(tmp_path, treebank=name, compile=False), trees_of(name, TEST)
        assert parser.evaluate(gold)["las"] > 85
        assert [tree.lemmas for tree in parsed(tmp_path, name)] == [tree.lemmas for tree in gold]
    absent = values(parsed(tmp_path, "bb_function"), "deprels")
    assert absent <= values(trees_of("bb_function", TRAIN), "deprels")


def test_it_teaches_a_student_the_conventions_of_one_treebank(joint, release, tmp_path):
    (text := tmp_path / "text.txt").write_text("\n".join(" ".join(t.words) for t in TRAIN[:60]))
    keys = [*QUICK, *release, f"teacher={joint}", f"data.unlabelled={text}"]
    keys += ["distillation.format=tokenized", "data.treebank=bb_function", f"output={tmp_path}/run"]
    treeshift("train", *keys).succeeds()
    labels = json.loads((tmp_path / "run/vocabularies.json").read_text())["system"]["labels"]
    assert "prep" in labels["label"]
    assert "case" not in labels["label"]


def test_each_treebank_has_its_own_tokens():
    data = {"plain": TRAIN, "attached": list(map(with_stops_attached, TRAIN))}
    keys = [*TINY, "segmenter.updates=40", "trainer.max_updates=20", "trainer.min_evaluations=1"]
    model = pickle.loads(pickle.dumps(train(data, overrides=keys)))._whole
    plain, attached = (Parser(model, treebank=name).parse_text("Omar waited.") for name in data)
    assert not plain[0].extra_lines
    assert attached[0].words == ["Omar", "waited", "."]
    assert attached[0].extra_lines[0][1].startswith("2-3\twaited.")


def test_the_segmenters_of_a_pretrained_model_are_saved_and_resumed(tmp_path):
    """With no frozen layer, each segmenter is tuned again after the parser's training."""
    encoder = save_encoder("roberta", tmp_path / "encoder")
    keys = [*SMALL_TRAINER, "experiment=ud_base", f"encoder.name={encoder}", "encoder.hidden=8"]
    keys += ["encoder.drop_layers=0", "encoder.freeze_layers=0", "resume=true"]
    keys += ["encoder.side_layers=1", "encoder.side_updates=1", "segmenter.updates=2"]
    data, run = {"a": TRAIN[:10], "b": trees_of("bb_function", TRAIN[:10])}, tmp_path / "run"
    for updates in 1, 2:
        train(data, overrides=[*keys, f"trainer.max_updates={updates}"], output=run)
    scores = json.loads((run / "report.json").read_text())
    parser = Parser.load(run, treebank="b", compile=False)
    assert parser._segmenter.low_layers
    again = parser.evaluate(data["b"][-1:], raw=True)
    assert again["words_f1"] == pytest.approx(scores["raw/b/words_f1"])


def test_own_files_are_named_and_a_run_on_them_resumes(release, tmp_path):
    root = release[1].partition("=")[2]
    files = f"{{x:{root}/aa_content-ud-train.conllu,y:[{root}/cc_loud-ud-train.conllu]}}"
    keys = [*QUICK, f"data.train={files}", "trainer.min_evaluations=1"]
    run = f"output={tmp_path}/run"
    treeshift("train", *keys, run).succeeds()
    assert root not in (tmp_path / "run/run.json").read_text()
    result = treeshift("train", *keys, run, "resume=true", "trainer.max_epochs=3").succeeds()
    assert "Resuming" in result.err
    assert Parser.load(tmp_path / "run", compile=False).treebanks == ["x", "y"]
    other = f"data.train={files.replace('cc_loud', 'bb_function')}"
    treeshift("train", *keys, other, run, "resume=true").fails("training data")
    target = f"report={root}/cc_loud-ud-train.conllu"
    treeshift("train", *keys, target, f"output={tmp_path}/new").fails("would replace")


@pytest.mark.parametrize(
    ("extension", "keys"),
    [
        ("mrg", ["system=left_corner", "scorer=stack_lstm", "oracle=dynamic"]),
        ("export", ["system=gap", "objective=max_violation"]),
        ("export", ["system=swap", "trainer.subtree_swap=0.3", "trainer.word_swap=0.3"]),
        ("conllu", ["system=covington", "encoder=none", "scorer=templates", "gold_tags=[upos]"]),
    ],
)
def test_any_parts_follow_a_treebank(extension, keys):
    def labels(trees):
        if extension == "conllu":
            return values(trees, "deprels")
        return {node.label for tree in trees for node in tree.root.postorder()[:-1]}

    def lowered(tree):
        if extension == "conllu":
            return shouting(tree)
        for node in (tree := tree.copy()).root.postorder()[:-1]:
            node.label = node.label.lower() if node.children else node.label
        return tree

    trees = list(read(sample_path("train", extension)))[:20]
    data = {"one": trees, "two": list(map(lowered, trees))}
    own = [] if "encoder=none" in keys else TINY
    budget = "trainer.max_epochs=1", "segmenter.updates=0", "trainer.calibration_words=0"
    model = train(data, overrides=[*own, *budget, *keys])._whole
    assert labels(data["one"]) != labels(data["two"])
    for name, gold in data.items():
        parser = Parser(model, treebank=name)
        assert labels(parser.parse([t.bare(parser.gold_tags) for t in gold])) <= labels(gold)


@pytest.mark.parametrize(
    ("train_data", "dev_data", "keys", "message"),
    [
        ({"a": TRAIN, "b": TRAIN}, DEV, [], "which of the 2 treebanks"),
        ({"a": TRAIN, "b": TRAIN}, {"c": DEV}, [], "c, which has no training data"),
        ({"a": TRAIN, "macro": TRAIN}, None, [], "cannot be the name"),
        ({"a/b": TRAIN}, None, [], "cannot be the name"),
        ({"a": TRAIN, "b": sample("mrg")}, None, [], "mixed"),
        ({"a": TRAIN, "b": TEST}, {"a": DEV * 40, "b": TRAIN[:30]}, [], "b dev"),
        (TRAIN, DEV, ["trainer.size_exponent=1"], "needs several treebanks"),
    ],
)
def test_unclear_data_is_refused(train_data, dev_data, keys, message):
    with pytest.raises(TreeshiftError, match=message):
        train(train_data, dev_data, overrides=[*TINY, *keys])


@pytest.mark.parametrize(("exponent", "small"), [(1, 100), (0.5, 340), (0, 850)])
def test_sampling_is_smoothed_by_size(exponent, small):
    names = ["small"] * 100 + ["large"] * 1600 + [None] * 7
    epoch = Mixture(exponent, 0).epoch(names, [10] * len(names), random.Random(1))
    drawn = Counter(names[index] for index in epoch)
    assert drawn["small"] == pytest.approx(small, abs=1)
    assert drawn["small"] + drawn["large"] == pytest.approx(1700, abs=2)
    assert drawn[None] == 7
    times = {epoch.count(index) for index in range(100)}
    assert max(times) - min(times) <= 1
