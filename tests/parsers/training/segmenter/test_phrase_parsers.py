import json

import pytest

from parsers import train
from parsers.training.segmenter.spacing import spaced_like
from tests.inflected import SEGMENTER
from tests.support import TINY
from treebanks import Sentence, TreeshiftError, read
from treebanks.formats.raw import text_of
from treebanks.sample import sample_path

OPTIONS = [*TINY, *SEGMENTER, "system=left_corner", "trainer.max_epochs=1"]


def sample():
    return list(read(sample_path("train", "mrg")))


@pytest.mark.parametrize(
    ("words", "text"),
    [
        ("`` Wild - type mice do n't cost $ 5 . ''", '"Wild-type mice don\'t cost $5."'),
        ("a ` b ' -LSB- 1 -RSB- and / or c 's", "a 'b' [1] and/or c's"),
        ("oud-lid - ex-lid zei : ' ja '", "oud-lid - ex-lid zei: 'ja'"),
        ("l' eau coule . \"", "l'eau coule.\""),
        ("他 有 3 本 书 。", "他有3本书。"),
        ("నేను పని చెయ్యాలి .", "నేను పని చెయ్యాలి."),
    ],
)
def test_the_spacing_is_guessed_where_there_is_no_text(words, text):
    assert "".join(text_of(spaced_like("", [Sentence(words.split())]))) == text + " "


def test_a_phrase_parser_cuts_its_own_text():
    options = [*OPTIONS, "segmenter.updates=30", "trainer.max_epochs=2"]
    parser = train(sample(), sample()[:5], overrides=[*options, "data.allow_overlap=true"])
    text = "".join(text_of(spaced_like("", sample()[:5])))
    assert " ." not in text
    assert [t.words for t in parser.parse_text(text)] == [t.words for t in sample()[:5]]


def test_a_run_from_before_phrase_parsers_had_segmenters_resumes_without_one(tmp_path):
    train(sample()[:20], overrides=OPTIONS, output=tmp_path)
    record = json.loads((tmp_path / "run.json").read_text())
    record["config"]["segmenter"]["updates"] = 2000
    (tmp_path / "run.json").write_text(json.dumps(record))
    more = ["system=left_corner", "resume=true", "trainer.max_epochs=2"]
    parser = train(sample()[:20], overrides=more, output=tmp_path)
    with pytest.raises(TreeshiftError, match="no segmenter"):
        parser.parse_text("It rains.")
