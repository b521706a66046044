import random
from dataclasses import replace

import pytest

from tests.support import brackets, random_phrases, random_trees, sample
from treebanks import DependencyTree, TreeshiftError, read
from treebanks.dependency import SUBLABEL, find_cycle, nonprojective_words
from treebanks.formats.brackets import format_penn
from treebanks.phrase import has_gap
from treebanks.sample.generate import main as generate
from treebanks.transforms import (
    AnnotateTraces,
    Binarize,
    DependencyEncoding,
    FindHeads,
    LowerPunctuation,
    PseudoProjective,
    RemoveFunctions,
    RemoveTraces,
    Reverse,
    load_rules,
)
from treebanks.transforms.pseudo_projective import MARKINGS

HEARING = DependencyTree(
    "A hearing is scheduled on the issue today .".split(),
    heads=[2, 3, 0, 3, 2, 7, 5, 4, 3],
    deprels="det sbj root vc nmod det pc adv p".split(),
)


def with_heads(trees, rules="rightmost"):
    return list(map(FindHeads(rules=load_rules(rules)).apply, trees))


def phrases(seed, **options):
    chance = random.Random(seed)
    return [random_phrases(chance, chance.randint(1, 9), **options) for _ in range(100)]


def test_nonprojective_words_by_the_definition():
    def dominates(heads, head, word):
        while word not in (0, head):
            word = heads[word - 1]
        return word == head

    for tree in random_trees(0, 300, 8, single_root=False):
        assert nonprojective_words(tree.heads) == [
            word
            for word, head in enumerate(tree.heads, 1)
            if not all(
                dominates(tree.heads, head, w) for w in range(min(word, head) + 1, max(word, head))
            )
        ]


@pytest.mark.parametrize(
    ("marking", "labels"),
    [
        ("head", "det sbj root vc nmod↑sbj det pc adv↑vc p"),
        ("path", "det sbj↓ root vc↓ nmod↑ det pc adv↑ p"),
        ("head_path", "det sbj↓ root vc↓ nmod↑sbj det pc adv↑vc p"),
    ],
)
def test_pseudo_projective_marks(marking, labels):
    lifted = PseudoProjective(marking=marking).apply(HEARING)
    assert (lifted.heads, lifted.deprels) == ([2, 3, 0, 3, 3, 7, 5, 3, 3], labels.split())


@pytest.mark.parametrize("marking", MARKINGS)
def test_lifting_inverts_where_the_marks_are_unambiguous(marking):
    transform = PseudoProjective(marking=marking)
    assert any(nonprojective_words(tree.heads) for tree in sample())
    assert [transform.invert(transform.apply(tree)) for tree in sample()] == sample()


@pytest.mark.parametrize("marking", MARKINGS)
def test_any_marks_invert_to_a_tree(marking):
    transform, chance = PseudoProjective(marking=marking), random.Random(0)
    for tree in random_trees(1, 200, 9):
        lifted = transform.apply(tree)
        assert not nonprojective_words(lifted.heads)
        marks = [
            d + chance.choice(["", "↓", "↑", "↑dep", "↑dep↓"]) * (d == "dep") for d in tree.deprels
        ]
        back = transform.invert(replace(lifted, deprels=marks))
        assert not find_cycle(back.heads)
        assert (back.heads.count(0), back.deprels) == (1, tree.deprels)


def test_reversing_twice_changes_nothing():
    mirrored = Reverse().apply(HEARING)
    assert (mirrored.words[0], mirrored.heads[0], mirrored.deprels[0]) == (".", 7, "p")
    assert Reverse().invert(mirrored) == HEARING


@pytest.mark.parametrize("rules", ["leftmost", "rightmost", "negra"])
@pytest.mark.parametrize("transform", [Binarize(), DependencyEncoding()])
def test_structural_transforms_invert(transform, rules):
    for tree in with_heads(phrases(0), rules):
        assert tree.same_tree(transform.invert(transform.apply(tree)))


def test_the_encoding_of_halls_figure_5_1():
    text = "(ROOT (S (NP-SUB (N 0=Johan)) (VP-HD (V-HD 1=likes) (NP-OBJ (N 2=graphs)))))"
    encoded = DependencyEncoding().apply(with_heads(brackets(text), "negra")[0])
    assert encoded.heads == [2, 0, 2]
    assert [label.split(SUBLABEL) for label in encoded.deprels] == [
        ["SUB", "", "NP", "1"],
        ["", "HD›HD", "VP›S", "0"],
        ["OBJ", "", "NP", "0"],
    ]


def test_any_labelling_decodes_to_a_tree():
    chance = random.Random(0)
    options = ["", "f"], ["", "h", "h›h›h"], ["", "A", "A›B"], ["0", "1", "7"]
    for tree in random_trees(2, 200, 8, single_root=False):
        labels = [SUBLABEL.join(map(chance.choice, options)) for _ in tree.words]
        nodes = DependencyEncoding().invert(replace(tree, deprels=labels)).root.postorder()
        assert sorted(node.word for node in nodes if not node.children) == list(range(len(tree)))


def test_the_encoding_round_trips_craft_without_traces(data):
    for tree in with_heads(map(RemoveTraces().apply, read(data / "craft/dev.mrg")), "penn"):
        assert tree.same_tree(DependencyEncoding().invert(DependencyEncoding().apply(tree)))


def test_lowered_punctuation_makes_no_gaps_and_goes_back():
    (tree,) = brackets("(ROOT (S (NP (N 0=a) (N 2=b)) (V 3=c)) ($, 1=,) ($. 4=.))")
    lowered = LowerPunctuation().apply(tree)
    assert not any(map(has_gap, lowered.root.yields().values()))
    assert len(lowered.root.children) == 1
    assert LowerPunctuation().invert(lowered) == tree


def test_head_rules(tmp_path):
    def heads(rules):
        (tree,) = brackets("(S (NP (DT a) (NN b) (JJ c)) (VP (VBZ d) (NP (-NONE- *))) (. .))")
        (tree,) = with_heads([tree], rules)
        return [n.head_child.label for n in tree.root.children[0].preorder() if len(n.children) > 1]

    assert heads("penn") == ["VP", "NN", "VBZ"]
    assert heads("leftmost") == ["NP", "DT", "VBZ"]
    assert heads("rightmost") == [".", "JJ", "VBZ"]
    (tmp_path / "mine").write_text("# mine\nNP left-any JJ DT\nS right\n")
    assert heads(str(tmp_path / "mine")) == ["VP", "DT", "VBZ"]
    (tmp_path / "bad").write_text("\nNP up")
    with pytest.raises(TreeshiftError, match="bad:2"):
        heads(str(tmp_path / "bad"))


def test_removing_traces_and_functions():
    (tree,) = brackets("(S (NP-SBJ-1 (N a)) (VP (V b) (S (NP (-NONE- *-1)))))")
    assert (
        format_penn(RemoveFunctions().apply(RemoveTraces().apply(tree)))
        == "(S (NP (N a)) (VP (V b)))\n"
    )


RESOLVED = {
    "* left": "(S (NP-SBJ-1 (N a)) (VP (V b) (NP (N c)) (S (NP-SBJ (-NONE- *-1)) (VP (V d)))))",
    "* chain": "(S (NP-SBJ-1 (N a)) (S (NP-SBJ-2 (-NONE- *-1)) (VP (V b) (NP (-NONE- *-2)))))",
    "object control": (
        "(S (NP-SBJ (N a)) (VP (V b) (NP-1 (N c)) (NP-TMP (N t))"
        " (S (NP-SBJ (-NONE- *PRO*-1)) (V d))))"
    ),
    "control from a PP": "(VP (V b) (PP (P to) (NP-1 (N c))) (S (NP-SBJ (-NONE- *-1)) (V d)))",
    "* right": "(S (S (NP-SBJ (-NONE- *-1)) (V a)) (NP-SBJ-1 (N b)) (V c))",
    "*T* left": (
        "(SBAR (WHNP-1 (W a)) (S (SBAR (WHNP-2 (-NONE- 0))"
        " (S (V b) (NP (-NONE- *T*-2)) (NP (-NONE- *T*-1))))))"
    ),
    "*T* in coordination": (
        "(SBAR (WHNP-1 (W a)) (S (NP (-NONE- *T*-1)) (SBAR (WHNP-2 (W b))"
        " (VP (VP (V c) (NP (-NONE- *T*-2))) (CC and) (VP (V d) (NP (-NONE- *T*-2)))))))"
    ),
    "*T* ancestor": "(S-1 (N a) (PRN (S (N b) (VP (V said) (S (-NONE- *T*-1))))) (V c))",
    "*EXP*": "(S (NP-SBJ (NP (PRP it)) (S (-NONE- *EXP*-1))) (VP (V is) (S (V a)) (S-1 (V b))))",
    "*ICH* right": "(S (NP (N a) (PP (-NONE- *ICH*-1))) (VP (V b) (PP (P c)) (PP-1 (P d))))",
    "*ICH* left": "(S (NP (PP-1 (P a)) (PP (P b))) (NP (N c) (PP (-NONE- *ICH*-1))))",
    "*RNR*": (
        "(VP (VP (V a) (NP (-NONE- *RNR*-1))) (CC or)"
        " (VP (V b) (NP (-NONE- *RNR*-1))) (NP-1 (N c)))"
    ),
    "unindexed": "(S (NP-SBJ (N a)) (S (NP-SBJ (-NONE- *)) (V b) (-NONE- *U*)))",
}


@pytest.mark.parametrize("text", RESOLVED.values(), ids=RESOLVED)
def test_each_resolution_rule(text):
    annotated = AnnotateTraces().apply(brackets(text)[0])
    assert not any(node.filler for node in annotated.root.postorder())
    assert format_penn(AnnotateTraces().invert(annotated)) == text + "\n"


def test_subjects_are_found_without_function_tags():
    (tree,) = brackets(RESOLVED["* left"])
    bare = RemoveFunctions().apply(AnnotateTraces().apply(tree))
    assert AnnotateTraces().invert(bare) == RemoveFunctions().apply(tree)


def test_a_treebank_without_chains_links_to_the_overt_filler():
    text = "(SBAR (WHNP-1 (W a)) (S (NP-SBJ-1 (-NONE- *T*)) (VP (V b) (NP-1 (-NONE- *)))))"
    transform = AnnotateTraces(chains=False)
    assert transform.invert(transform.apply(brackets(text)[0])) == brackets(text)[0]


def test_the_sample_is_what_its_generator_writes(tmp_path):
    generate(tmp_path)
    for extension in "conllu", "mrg", "export":
        assert list(read(tmp_path / f"dev.{extension}")) == sample(extension, "dev")
