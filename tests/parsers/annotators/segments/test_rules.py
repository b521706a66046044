"""What holds whatever a segmenter has learnt, and so also for the models of earlier releases."""

import copy
import random
from functools import cache
from unittest import mock

import pytest

from parsers import Parser
from tests.inflected import rebuilt, trained, trees, validate
from tests.support import CHECKOUT
from treebanks import write
from treebanks.formats.conll import format_conllu
from treebanks.formats.raw import text_of

INVISIBLE = "\u00ad\u200b\u200c\u200e\u200f\u202a\u2060\u2066\ufeff\0\x07\x1b\x7f\u061c"


@cache
def biased(tokens, sentences):
    """A segmenter whose networks always (1) or never (-1) end a token, and likewise a sentence."""
    segmenter = copy.deepcopy(trained()._segmenter)
    segmenter.tokenizer.spaced_words, segmenter.tokenizer.cuts_words = False, True
    segmenter.tokenizer.labeller.output.bias.fill_(tokens * 1e6)
    segmenter.splitter.labeller.output.bias.fill_(-1e6)[0] = sentences * 1e6
    return segmenter


def cut(text, segmenter=None):
    found = (segmenter or trained()._segmenter).segments([text])
    return " / ".join("|".join(each.forms) for each in found)


@pytest.mark.parametrize("address", ["https://a.example/b?c=1", "ann.lee@example.org", "kite.org"])
def test_an_address_is_one_token_without_what_follows(address):
    assert cut(f"a ({address}).", biased(1, -1)) == f"a|(|{address}|)|."
    assert cut(f"a ({address}).", biased(-1, -1)) == f"a|(|{address}|)."


@pytest.mark.parametrize(
    "expected",
    [
        '<a href="/a b" hidden>|one|</a>| |two|<br/>|three|<!-- a note -->|four',
        "**|one|**| |_|two|_| |~~|three|~~| |`|four five|`| |***|six|***|,",
        "**|one| |*|two|*| |three|**",
        "![|one|]|(|a.png|)| |[|**|two|**|]|(|https://example.org/a_(b)|)",
        "one|&nbsp;|two| |&quot;|caf&eacute;|&quot;",
        "2*3*4| |snake_case_name| |a<b| |c>d| |https://example.org/_a_/b",
    ],
)
def test_markup_is_not_glued_to_a_word(expected):
    found = cut(expected.replace("|", ""), biased(-1, -1))
    assert found == expected.replace("| |", "|").replace("four five", "four|five")


def test_a_block_element_ends_a_sentence():
    text = "<ul><li>one</li> <li><b>two</b></li></ul>three"
    expected = "<ul>|<li>|one|</li> / <li>|<b>|two|</b>|</li>|</ul> / three"
    assert cut(text, biased(-1, -1)) == expected


@pytest.mark.parametrize(
    "marks",
    ["[|4|]", "[|5|]|[|6|,|7|]", " [|12|]", "[|source|wanted|]", "¹²", "<sup>|3|</sup>", "3|,|4"],
)
def test_a_footnote_mark_stays_with_its_sentence(marks):
    written = marks.replace("e|w", "e w").replace("|", "")
    expected = f"Bago|gebudat|pikoler|.|{marks.strip()} / Dubi|gemogat|bakuler|."
    assert cut(f"Bago gebudat pikoler.{written} Dubi gemogat bakuler.") == expected


def test_emphasis_stays_with_its_sentence():
    found = cut("*Bago gebudat pikoler.* **Dubi gemogat bakuler.**")
    assert found == "*|Bago|gebudat|pikoler|.|* / **|Dubi|gemogat|bakuler|.|**"


def test_a_sentence_goes_on_after_an_aside():
    assert cut("a (b!) c (d?) E", biased(-1, 1)) == "a / (b!)|c / (d?) / E"
    assert cut("‘a?’ b ‘c?’ D", biased(-1, 1)) == "‘a?’|b / ‘c?’ / D"


def test_no_sentence_ends_with_a_mark_that_opens_the_next():
    assert cut("(a ‘b’ 'c", biased(1, 1)) == "(|a / ‘|b / ’ / '|c"


@pytest.mark.parametrize("stage", ["tokenizer", "splitter"])
def test_the_networks_see_typeset_text_as_plain_text(stage):
    segmenter = biased(-1, -1)
    labeller = getattr(segmenter, stage).labeller
    with mock.patch.object(labeller, "forward", wraps=labeller.forward) as forward:
        assert cut("“So… ﬁne’s…ok”", segmenter) == "“So…|ﬁne’s…ok”"
        cut('"So... fine\'s...ok"', segmenter)
    typeset, plain = (call.args[0].tolist() for call in forward.call_args_list)
    assert typeset == plain


def released():
    path = min((CHECKOUT / "tests/releases/format_2/models").glob("*/raw_trees.txt"))
    return Parser.load(path.parent)


@pytest.mark.parametrize("load", [trained, released])
def test_invisible_characters_change_no_tree_and_are_not_lost(load, tmp_path):
    parser, chance = load(), random.Random(0)
    plain = "".join(text_of(trees(12, seed=2))).lstrip()
    text = "\ufeff" + "".join(c + chance.choice(INVISIBLE) * (chance.random() < 0.2) for c in plain)
    expected, found = parser.parse_text(plain), parser.parse_text(text)
    hidden = dict.fromkeys(map(ord, INVISIBLE))
    assert [[w.translate(hidden) for w in t.words] for t in found] == [t.words for t in expected]
    for name in "lemmas", "upos", "heads", "deprels":
        assert [getattr(t, name) for t in found] == [getattr(t, name) for t in expected]
    assert rebuilt("".join(map(format_conllu, found))) == text
    write(found, tmp_path / "out.conllu")
    validate(tmp_path / "out.conllu")


def test_a_form_keeps_the_invisible_characters_inside_it():
    (tree,) = trained().parse_text("\ufeffBa\u00adgo \u200bgebudat\u200b pi\u00adko\u00adne.")
    assert tree.words == ["Ba\u00adgo", "gebudat", "pi\u00adko\u00ad", "ne", "."]
    assert tree.offsets[:2] == [(1, 6), (8, 15)]
    assert trained().parse_text("\u200b \ufeff\n") == []


def test_no_token_ends_inside_a_grapheme_cluster():
    signs = [
        "🇵🇹",
        "🇰🇪",
        "1\ufe0f\u20e3",
        "🏴\U000e0067\U000e0062\U000e007f",
        "👨\u200d👧",
        "👋🏾",
        "น้ำ",
    ]
    signs += ["\u1112\u1161\u11ab", "क्षि", "ന്\u200d", "\u06001", "ی\u200cر", "o\u0323\u0302", "ﬁ"]
    assert cut("".join(signs), biased(1, -1)) == "|".join(signs)


def test_a_token_that_is_too_long_is_cut_between_clusters():
    (found,) = biased(-1, -1).segments(["a" + "🇵🇹" * 600])
    assert [len(form) for form in found.forms] == [501, 500, 200]
