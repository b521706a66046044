import pytest

from parsers import Parser, train
from parsers.annotators.lexicon import Lexicon, read_lexicon
from parsers.annotators.segments.characters import Characters
from parsers.annotators.segments.rules import LearntAbbreviations, Rules
from parsers.annotators.typography import PLAIN
from tests.inflected import BRIEF, trained, trees
from treebanks import Sentence, TreeshiftError

ENTRIES = """# Ours
abbreviation pikoler.
token   zum
token\tko, ba
token C++

lemma gebudat budi
lemma Bago noun NOUN
lemma Bago name PROPN
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    trained().save(folder := tmp_path_factory.mktemp("lexicon"))
    return folder


def lexicon(path, text):
    path.write_text(text, "utf-8")
    return path


def test_its_entries_overrule_the_model(folder, tmp_path):
    text = "Bago gebudat zum pikoler. Dubi GEBUDAT ko,\nba C++."
    parser = Parser.load(folder, lexicon=lexicon(tmp_path / "a.txt", ENTRIES))
    (tree,) = parser.parse_text(text)
    assert "|".join(tree.words) == "Bago|gebudat|zum|pikoler.|Dubi|GEBUDAT|ko, ba|C++|."
    assert [tree.lemmas[n] for n in (0, 1, 5)] == ["name", "budi", "budi"]
    assert len(trained().parse_text(text)) > 1
    assert next(parser.expand_multiwords([["Bago", "zum"]])).words == ["Bago", "zum"]


def test_an_entry_matches_no_part_of_a_word(folder, tmp_path):
    parser = Parser.load(folder, lexicon=lexicon(tmp_path / "a", "abbreviation ler.\ntoken Ba"))
    text = "Bago gebudat pikoler. Dubi gemogat bakuler."
    assert parser.parse_text(text) == trained().parse_text(text)


def test_it_is_saved_and_another_adds_to_it(folder, tmp_path):
    Parser.load(folder, lexicon=lexicon(tmp_path / "a", ENTRIES)).save(tmp_path / "model")
    parser = Parser.load(tmp_path / "model", lexicon=lexicon(tmp_path / "b", "lemma Bago mine"))
    (tree,) = parser.parse_text("Bago gebudat zum pikoler. Dubi gemogat bakuler.")
    assert tree.lemmas[:2] == ["mine", "budi"]
    given = Sentence(["Bago", "gebudat"], ["kept", "_"])
    assert parser.parse([given], keep=["lemmas"])[0].lemmas == ["kept", "budi"]


@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig"])
def test_a_file_from_windows_is_read(codec, tmp_path):
    (tmp_path / "a").write_bytes("token\tä b \r\nlemma #x y\r\n".encode(codec))
    assert read_lexicon(tmp_path / "a") == Lexicon([], ["ä b"], [["#x", "_", "y"]])


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("approx.", "no kind of entry"),
        ("abbreviation approx", "full stop"),
        ("token New York", "2 fields"),
        ("lemma mice", "1 field"),
        ("token " + "a" * 200, "100 characters"),
    ],
)
def test_a_bad_line_is_named(line, cause, tmp_path):
    with pytest.raises(TreeshiftError, match=cause) as error:
        read_lexicon(lexicon(tmp_path / "a", f"# Ours\n\n{line}\n"))
    assert error.value.where.line == 3


@pytest.mark.parametrize(
    ("entry", "word"),
    [
        ("token .NET", "ASP.NET"),
        ("token ko", "http://bago.com/ko/dubi"),
        ("abbreviation dr.", "dr.bago@dubi.org"),
    ],
)
def test_an_entry_does_not_cut_an_address(folder, tmp_path, entry, word):
    parser = Parser.load(folder, lexicon=lexicon(tmp_path / "a", entry))
    assert word in parser.parse_text(f"Bago gebudat {word} pikoler.")[0].words


@pytest.mark.parametrize(
    ("token", "text", "forced"),
    [
        (".js", "Node.js", False),
        ("mail", "e-mail", False),
        ("C#", "C#m", False),
        ("C#", "(C#)", True),
        ("C#", "用C#写", True),
    ],
)
def test_a_token_is_not_cut_out_of_a_longer_word(token, text, forced):
    characters = Characters.of(f"a {text} b")
    rules = Rules(PLAIN, LearntAbbreviations(), Lexicon(tokens=[token]))
    ends, _, _ = rules.apply(characters.codes, characters.gaps).arrays()
    start = 1 + text.index(token)
    inside = [-1] * (len(token) - 1)
    assert ends[start - 1 : start + len(token)].tolist() == [forced, *inside, forced]


def test_a_tag_that_the_model_lacks_is_refused(folder, tmp_path):
    path = lexicon(tmp_path / "a", "lemma a b NOUN\nlemma saw see verb")
    with pytest.raises(TreeshiftError, match=r"a:2: .*'verb'.* such as VERB"):
        Parser.load(folder, lexicon=path)
    with pytest.raises(TreeshiftError, match="a:2: "):
        train(trees(20), overrides=[*BRIEF, f"lexicon={path}"])
