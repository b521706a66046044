"""Sets as features, the settings of the SVMs, and the choice of a far fellow."""

import pytest
import torch
from sklearn.feature_extraction import DictVectorizer
from sklearn.svm import SVC, LinearSVC

from oracles import oracle_for
from oracles.derivation import derive
from parsers import Parser, train
from parsers.model.config import build_system
from parsers.scorers.base import Memory
from parsers.scorers.templates.classifiers import ABSENT, Linear
from parsers.scorers.templates.extractor import PARTS, Extractor
from parsers.scorers.templates.fellows import Window
from parsers.scorers.templates.linear_svm import LinearSVM
from parsers.scorers.templates.svm import SVM, Kernel
from tests.support import AnyScores, random_trees, treeshift
from treebanks import DependencyTree

LEARNERS = ["svm", "linear_svm", "memory", "logistic"]
SMALL = ["scorer.hash_bits=14", "trainer.learning_rate=0.3", "trainer.eval_every=99"]


def fitted(trees, learner, *overrides):
    epochs = f"trainer.max_epochs={25 if learner == 'logistic' else 1}"
    options = [f"scorer.learner={learner}", *SMALL, epochs, "trainer.averaging=none", *overrides]
    return train(
        trees,
        trees[:1],
        "malt",
        [*options, "data.allow_overlap=true", "trainer.calibration_words=0"],
    )


def instances(size, classes, words=3):
    """Three plain features and a set of up to three members, also as scikit-learn takes them."""
    members = torch.rand(size, 6).argsort(1)[:, :3].masked_fill(torch.rand(size, 3) < 0.4, ABSENT)
    values = torch.cat([torch.randint(3, (size, 2)), torch.randint(words, (size, 1)), members], 1)
    labels = values[:, 0] * values[:, 1] + (members == 2).any(1) + (torch.rand(size) < 0.1)
    rows = [
        {f"{min(column, 3)}={value}": 1 for column, value in enumerate(row) if value != ABSENT}
        for row in values.tolist()
    ]
    return values, labels % classes * 2, rows


@pytest.mark.parametrize("classes", [2, 4])
@pytest.mark.parametrize(
    "kernel",
    [
        ("poly", 2, 0.2, 0),
        ("poly", 3, 0.3, 1),
        ("rbf", 2, 0.3, 0),
        ("sigmoid", 2, 0.05, 0.1),
        ("linear", 2, 0.2, 0),
    ],
    ids=str,
)
def test_the_svm_votes_as_scikit_learn_does(classes, kernel):
    torch.manual_seed(0)
    (values, labels, rows), (queries, _, asked) = instances(300, classes), instances(200, classes)
    ours = SVM(2 * classes, False, 1, 3, Kernel(*kernel, 2.0, 1e-6))
    ours.fit(values, labels, values[:, 0])
    encoder = DictVectorizer(sparse=False).fit(rows)
    settings = dict(zip(("kernel", "degree", "gamma", "coef0"), kernel, strict=True))
    theirs = SVC(**settings, C=2.0, tol=1e-6, decision_function_shape="ovo")
    theirs.fit(encoder.transform(rows), labels)
    margins = abs(theirs.decision_function(encoder.transform(asked))).reshape(len(queries), -1)
    clear = margins.min(1) > 1e-2  # Rounding decides the others.
    assert clear.sum() > 150
    found = ours(queries, queries[:, 0]).argmax(1).numpy()
    assert (found == theirs.predict(encoder.transform(asked)))[clear].all()


@pytest.mark.parametrize("words", [3, 150], ids=["common values", "values seen once"])
@pytest.mark.parametrize(("classes", "pairs"), [(2, True), (4, True), (4, False)])
def test_the_linear_svm_scores_as_scikit_learn_does(classes, pairs, words):
    torch.manual_seed(0)
    values, labels, rows = instances(200, classes, words)
    queries, _, asked = instances(50, classes, words)
    ours = LinearSVM(2 * classes, False, 1, 3, Kernel("poly", 2, 0.2, 0, 0.5, 1e-4), pairs)
    ours.fit(values, labels, values[:, 0])
    if pairs:
        rows, asked = (
            [{f"{a} {b}": 1 for a in row for b in row if a <= b} for row in each]
            for each in (rows, asked)
        )
    encoder = DictVectorizer(sparse=False).fit(rows)
    theirs = LinearSVC(C=0.04, tol=1e-5, multi_class="crammer_singer", fit_intercept=False)
    expected = theirs.fit(encoder.transform(rows), labels).decision_function(
        encoder.transform(asked)
    )
    scores = ours(queries, queries[:, 0])
    assert (scores[:, 1::2] < -100).all()
    found = scores[:, ::2] if classes > 2 else scores[:, 2] - scores[:, 0]
    assert found.numpy() == pytest.approx(expected, abs=0.01)


def test_a_linear_model_adds_up_the_members_in_any_order():
    torch.manual_seed(0)
    linear = Linear(10, 12, members=2)
    linear.weights.data.normal_()
    rows = torch.tensor([[1, 7, 8], [1, 8, 7], [1, 7, ABSENT], [1, ABSENT, 8], [1, ABSENT, ABSENT]])
    both, swapped, first, second, neither = linear(rows, rows[:, 0])
    torch.testing.assert_close(both, swapped)
    torch.testing.assert_close(both, first + second - neither)
    assert not torch.allclose(first, neither)


def test_no_part_of_a_long_feats_is_lost():
    parts = [f"F{n}=x" for n in range(PARTS + 2)]
    feats = ["|".join(parts), "|".join([*parts[:-1], "G=y"]), "F1=x|F0=x|F1=x"]
    trees = [DependencyTree(["w"], feats=[each], heads=[0], deprels=["root"]) for each in feats]
    system = build_system({"type": "arc_eager"}, trees)
    extractor = Extractor(system, ["split(feats(buffer[0]))"], pairs=False)
    trace = next(derive(oracle_for(system), trees, stacks=True)).trace
    tables = {"words": extractor.word_table(trees, "cpu")}
    values = extractor.whole(Memory(torch.arange(3), torch.ones(3).long(), tables), trace)
    long, other, short = (set(row) - {ABSENT} for row in values[trace.starts()].tolist())
    assert (len(long), len(long & other), len(short), len(short & long)) == (PARTS, PARTS - 1, 2, 2)


def clause(case, rest):
    return DependencyTree(
        ["x", "y"],
        upos=["NOUN", "VERB"],
        feats=[f"{rest}|Case={case}", "_"],
        heads=[2, 0],
        deprels=[case, "root"],
    )


@pytest.mark.parametrize("learner", LEARNERS)
def test_a_case_is_known_in_a_feats_that_was_never_seen(learner):
    trees = [clause(case, f"A={n}") for case in ("nom", "acc") for n in range(8)]
    unseen = [clause(case, "A=new|B=new") for case in ("nom", "acc")]

    def labels(feature):
        features = f"scorer.features=['tag(stack[0])','{feature}']"
        parser = fitted(trees, learner, features, "gold_tags=[upos,feats]", "scorer.penalty=20")
        return [tree.deprels[0] for tree in parser.parse(unseen)]

    assert labels("split(feats(stack[0]))") == ["nom", "acc"]
    assert len(set(labels("feats(stack[0])"))) == 1


def test_the_instances_are_split_by_any_feature(tmp_path):
    trees = [clause(case, "A=1") for case in ["nom"] * 3 + ["acc"] * 3 + ["dat"]]
    options = "gold_tags=[upos,feats]", "scorer.split_by='feats(stack[0])'"
    fitted(trees, "svm", *options, "scorer.smallest_group=3").save(tmp_path)
    # The nominative, the accusative, the verb's, and the rest.
    assert len(Parser.load(tmp_path)._model.scorer.labels[0].keys) == 4


@pytest.mark.parametrize(
    ("override", "fragment"),
    [
        ("scorer.kernel=cubic", "poly"),
        ("scorer.penalty=0", "above 0"),
        ("scorer.split_by='split(feats(stack[0]))'", "not a set"),
        ("scorer.features=hat", "system=hat"),
        ("scorer.features=[]", "at least one"),
    ],
)
def test_a_bad_setting_is_refused(tmp_path, override, fragment):
    arguments = "train", "experiment=malt", "data.limit=2", f"output={tmp_path}"
    treeshift(*arguments, override).fails(fragment)


def test_the_sets_of_tags_are_those_beyond_the_window():
    trees, bias = random_trees(1, 20, 14), torch.tensor([0, 0.6, 0, 0, 0, 0])
    for tree in trees:
        tree.upos = ["ABCD"[(word * word + len(tree)) % 4] for word in range(len(tree))]
    system, checked = build_system({"type": "hat", "window": 1}, trees), [0, 0]

    state, walk = system.initial(trees), AnyScores(system, len(trees), 0, bias)
    while not system.finished(state).all():
        found = Window(system).sets(system.view(state))
        for row, hat in enumerate(state.hat.tolist()):
            tags = state.tags[row, state.stack.items[row, : state.stack.size[row]]].tolist()
            for side, far in enumerate([tags[: max(hat - 1, 0)], tags[hat + 2 :]]):
                assert set(found[row, side].tolist()) - {-1} == set(far) - {-1}
                checked[side] += bool(far)
        system.apply(state, walk.act(state))
    assert min(checked) > 3


@pytest.mark.parametrize("learner", LEARNERS)
def test_a_far_fellow_is_chosen_by_its_tag(learner, tmp_path):
    # The X depends on the B, which is beyond the window. The others wait for the V.
    trees = [
        DependencyTree(
            list(tags),
            upos=list(tags),
            heads=[6, 6, 6, 6, tags.index("B") + 1, 0],
            deprels=["dep"] * 5 + ["root"],
        )
        for tags in ("ABCDXV", "BACDXV")
    ]
    options = "system=hat", "scorer.features=hat", "scorer.penalty=20"
    options += ("gold_tags=[upos,feats]", "scorer.pairs=false")
    fitted(trees * 3, learner, *options).save(tmp_path)
    assert [tree.heads for tree in Parser.load(tmp_path).parse(trees)] == [t.heads for t in trees]
    tied = fitted(trees * 3, learner, *options, "scorer.far_tags=false").parse(trees)
    assert tied[0].heads[4] == tied[1].heads[4]
