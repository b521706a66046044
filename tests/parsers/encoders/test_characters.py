import unicodedata

import pytest
import torch

from parsers.encoders.characters import CharacterEncoder
from tests.support import check_batch_mates, untrained
from treebanks import Sentence

OPTIONS = ["encoder.characters=8", "encoder.form_dropout=0.5", "encoder.shortcut=true"]
WORDS = ["a", "házaiban", "a", "x" * 40, "??", "megszentségteleníthetetlen", "ház"]


def test_the_vectors_equal_those_of_torchs_own_bilstm():
    ours, plain = CharacterEncoder("ahzá", 5, 4), torch.nn.LSTM(32, 5, bidirectional=True)
    for suffix, lstm in ("", ours.lstm.rightward[0]), ("_reverse", ours.lstm.leftward[0]):
        plain.load_state_dict({k + suffix: v for k, v in lstm.state_dict().items()}, strict=False)
    for word, vector in zip(WORDS, ours(WORDS), strict=True):
        read = word if len(word) <= 18 else word[:7] + word[-11:]
        numbers = [1, *("ahzá".index(c) + 3 if c in "ahzá" else 0 for c in read), 2]
        ends = plain(ours.table(torch.tensor(numbers)))[1][0]
        torch.testing.assert_close(vector, ours.project(ends.flatten()))


@pytest.mark.parametrize("capacity", [3, 100])
def test_parsing_encodes_a_form_once_and_never_with_stale_weights(capacity, monkeypatch):
    monkeypatch.setattr("parsers.runtime.form_cache._MOST_FORMS", capacity)
    encoder, encoded = untrained({"type": "swap"}, overrides=OPTIONS)[0].encoder, []
    encoder.characters.register_forward_hook(lambda _, inputs, out: encoded.append(len(out)))
    batches = [[Sentence(WORDS[:stop])] for stop in (2, 7, 7, 3)]
    for _ in range(2):
        encoder.characters.table.weight.data.normal_()
        expected = list(map(encoder.eval(), batches))
        encoded.clear()
        with torch.inference_mode():
            torch.testing.assert_close(list(map(encoder, batches)), expected)
            encoder([Sentence(["a", "new"])])
        assert encoded == [2, 4, 1 if capacity == 100 else 2]


def test_a_sentences_vectors_ignore_batch_mates_and_normal_form():
    encoder = untrained({"type": "swap"}, overrides=OPTIONS)[0].encoder
    check_batch_mates(encoder)
    composed, decomposed = (
        encoder([Sentence([unicodedata.normalize(form, "Házé")])]) for form in ("NFC", "NFD")
    )
    assert composed.equal(decomposed)


def test_form_dropout_leaves_only_the_characters():
    encoder = untrained({"type": "swap"}, overrides=OPTIONS)[0].encoder.train()
    seen = []
    encoder.norm.register_forward_hook(lambda _, inputs, out: seen.append(inputs[0]))
    encoder([Sentence(["reads"] * 400)])
    alone = (seen[0] == encoder.characters(["reads"])).all(1)
    assert 0.4 < alone.float().mean() < 0.6
