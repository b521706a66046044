from parsers.confidence.features import vote
from tests.support import brackets
from treebanks import DependencyTree


def shares(samples):
    (poll,) = vote(samples[0], [samples])
    return list(zip(*poll, strict=True))


def test_the_votes_for_an_arc():
    def tree(head, label):
        return DependencyTree(list("abc"), heads=[head, 0, 2], deprels=[label, "root", "x"])

    poll = [tree(2, "x"), tree(2, "y"), tree(3, "x"), tree(3, "x")]
    assert shares(poll) == [(0.25, 0.5, 0.75, 0.5), (1, 1, 1, 0), (1, 1, 1, 0)]


def test_the_votes_for_a_phrase():
    inner = "(A (x b) (x c))", "(B (x b) (x c))", "(B (x b) (x c))", "(A (x b)) (x c)"
    poll = brackets("".join(f"(S (x a) {each})\n" for each in inner))
    assert shares(poll) == [(1, 1, 1, 0), (0.25, 0.75, 0.5, 0.5)]
