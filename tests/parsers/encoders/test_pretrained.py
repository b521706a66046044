import copy
import json
import shutil
import unicodedata

import pytest
import tokenizers
import torch
import transformers
from tokenizers import pre_tokenizers

from parsers import Parser
from parsers.encoders.layers import rates_by_layer
from parsers.encoders.subwords import Spelling, Subwords
from parsers.model.config import restore_encoder
from parsers.model.migrations import Stored, migrate
from tests.support import check_batch_mates, sample, treeshift
from tests.tiny_encoders import BERT, SIZES, encoder_of, save_encoder, tokenizer_for, train
from treebanks import Sentence


@pytest.fixture(params=list(SIZES))
def pretrained(request, tmp_path_factory):
    return save_encoder(request.param, tmp_path_factory.mktemp(request.param))


def cutter_of(folder):
    return tokenizers.Tokenizer.from_file(str(folder / "tokenizer.json"))


@pytest.mark.parametrize(
    ("pretrained", "pooling"),
    [("bert", "first"), ("roberta", "last"), ("xlnet", "mean"), ("t5", "mean")],
    indirect=["pretrained"],
)
def test_pretrained_vectors_ignore_batch_mates(pretrained, pooling):
    check_batch_mates(encoder_of(pretrained, f"encoder.pooling={pooling}"))


def test_the_model_gets_the_tokenizers_own_pieces_and_has_the_published_weights(pretrained):
    words = ["she", "Zörbs", "1,0", "reads"]
    cutter = cutter_of(pretrained)
    if isinstance(cutter.pre_tokenizer, pre_tokenizers.ByteLevel):
        cutter.pre_tokenizer = pre_tokenizers.ByteLevel(add_prefix_space=True)
    tokenizer = transformers.PreTrainedTokenizerFast(tokenizer_object=cutter)
    pieces = tokenizer(words, is_split_into_words=True)["input_ids"]
    encoder, seen = encoder_of(pretrained), []
    assert encoder.subwords.windows([words]).pieces == [pieces]
    encoder.transformer.register_forward_hook(lambda _, __, output: seen.append(output[0]))
    encoder([Sentence(words)])
    published = transformers.AutoModel.from_pretrained(pretrained)
    published = published.encoder if published.config.is_encoder_decoder else published
    torch.testing.assert_close(seen[0], published(torch.tensor([pieces]))[0])


def test_windows_overlap_and_cover_each_subword_once():
    words = [word.lower() for word in sample()[0].words * 5]
    tokenizer = tokenizer_for("bert", sorted(set(words)))
    windows = Subwords(tokenizer.backend_tokenizer.to_str(), 1, 12, "", 6, Spelling()).windows(
        [words]
    )
    pieces = tokenizer(words, is_split_into_words=True)["input_ids"]
    assert [windows.pieces[window][at] for window, at in windows.places] == pieces[1:-1]
    assert {(len(w), w[0], w[-1]) for w in windows.pieces} == {(12, pieces[0], pieces[-1])}
    assert all(3 <= at <= 8 for _, at in windows.places[3:-3])


@pytest.mark.parametrize(
    ("pretrained", "freeze"),
    [("bert", False), ("roberta", True), ("xlnet", False), ("t5", False)],
    indirect=["pretrained"],
)
def test_a_saved_model_includes_the_pretrained_one(pretrained, tmp_path, freeze):
    source = shutil.copytree(pretrained, tmp_path / "source")
    train(source, tmp_path / "m", f"encoder.freeze={freeze}").succeeds()
    before = encoder_of(source)
    shutil.rmtree(source)
    parser = Parser.load(tmp_path / "m")
    after = parser._model.encoder
    pairs = zip(before.transformer.parameters(), after.transformer.parameters(), strict=True)
    change = max((old - new).abs().max() for old, new in pairs)
    assert change == 0 if freeze else 0 < change < 1e-3  # Its own rate, not the trainer's 0.02.
    assert after.subwords.of_word("reads") == before.subwords.of_word("reads")
    assert parser.parse([["word"] * 200])[0].heads.count(0) == 1


@pytest.mark.precision
def test_a_pretrained_encoder_trains_and_parses_in_bfloat16(pretrained, tmp_path):
    train(pretrained, tmp_path, "trainer.precision=bf16").succeeds()
    assert Parser.load(tmp_path, precision="bf16").parse([["a", "b"]])[0].heads.count(0) == 1


def test_a_folder_without_its_tokenizer_is_refused(pretrained, tmp_path):
    source = shutil.copytree(
        pretrained, tmp_path / "source", ignore=shutil.ignore_patterns("*token*")
    )
    train(source, tmp_path / "m").fails("has no tokenizer", "save_pretrained")
    tokenizer_for("bert", list(map(str, range(999)))).save_pretrained(source)
    train(source, tmp_path / "m").fails("fits its embeddings")


def test_an_encoder_that_needs_its_decoder_is_refused(tmp_path):
    (tmp_path / "config.json").write_text(json.dumps({"model_type": "bart"}))
    train(tmp_path, tmp_path / "m").fails("does not load by itself", "T5")


def test_a_missing_pretrained_model_says_what_to_do(tmp_path):
    treeshift("train", "encoder=pretrained", "encoder.name=no/such", f"output={tmp_path}").fails(
        "folder"
    )
    treeshift("train", "encoder=pretrained", f"output={tmp_path}").fails("encoder.name")


@pytest.mark.parametrize("pretrained", ["roberta"], indirect=True)  # It tells all bytes apart.
def test_all_spellings_of_a_word_have_the_same_subwords(pretrained):
    printed = Sentence(["Zörbs", "한", "(", "{", '"', "1/2"])
    decomposed = [unicodedata.normalize("NFD", word) for word in printed.words[:2]]
    written = Sentence([*decomposed, "-LRB-", "-LCB-", "``", r"1\/2"])
    encoder, seen = encoder_of(pretrained), []
    encoder.transformer.embeddings.word_embeddings.register_forward_pre_hook(
        lambda _, given: seen.append(given[0].tolist())
    )
    encoder([printed])
    encoder([written])
    assert seen[0] == seen[1]
    assert encoder.length(printed) == encoder.length(written)


@pytest.mark.parametrize("pretrained", ["roberta"], indirect=True)
def test_a_model_of_format_1_keeps_its_subwords(pretrained, tmp_path):
    train(pretrained, tmp_path).succeeds()
    config, vocabularies = (
        json.loads((tmp_path / name).read_text("utf-8"))
        for name in ("config.json", "vocabularies.json")
    )
    for key in "spelling", "ending_pieces":
        del vocabularies["encoder"][key]
    migrate(Stored(config, vocabularies), 1, tmp_path)
    encoder = restore_encoder(config["encoder"], vocabularies["encoder"])
    assert encoder.length(Sentence(["-LRB-"])) > encoder.length(Sentence(["("]))
    assert encoder.subwords.of_word("§" * 9 + "x") == encoder.subwords.of_word("§" * 9 + "y")


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("bert", {"embeddings.LayerNorm": 1, "layer.0.": 2, "layer.1.": 4, "pooler": 4}),
        ("xlnet", {"mask_emb": 1, "word_embedding": 1, "layer.0.": 2, "layer.1.": 4}),
        ("t5", {"shared": 1, "block.0.layer.1": 2, "block.1.layer.0": 4, "final_layer_norm": 4}),
        ("mpnet", {"relative_attention_bias": 1, "layer.0.": 2, "layer.1.": 4}),
        ("albert", {"word_embeddings": 2, "albert_layer_groups": 4}),
    ],
)
def test_rates_fall_from_layer_to_layer(kind, expected):
    config = transformers.AutoConfig.for_model(kind, vocab_size=9, **SIZES.get(kind, BERT))
    model = transformers.AutoModelForTextEncoding if kind == "t5" else transformers.AutoModel
    model = model.from_config(config)
    rates = {each: rate for group, rate in rates_by_layer(model, 4, 0.5) for each in group}
    assert len(rates) == len(list(model.parameters()))
    for part, rate in expected.items():
        assert {rates[each] for name, each in model.named_parameters() if part in name} == {rate}
    # A checkpoint numbers the parameters in this order.
    numbered = [each for group, _ in rates_by_layer(model, 4, 1.0) for each in group]
    assert list(map(id, numbered)) == list(map(id, model.parameters()))


@pytest.mark.parametrize("pretrained", [*SIZES, "gpt2", "llama", "qwen2", "gemma"], indirect=True)
def test_checkpointing_saves_memory_and_changes_no_gradient(pretrained):
    def step(checkpointing):
        encoder = copy.deepcopy(encoder_of(pretrained, f"encoder.checkpointing={checkpointing}"))
        kept = []
        torch.manual_seed(0)
        with torch.autograd.graph.saved_tensors_hooks(lambda x: kept.append(x) or x, lambda x: x):
            vectors = encoder.train()(sample()[:4])
        vectors.square().sum().backward()
        return [each.grad for each in encoder.parameters()], sum(map(torch.numel, kept))

    (plain, much), (ours, little) = step(False), step(True)
    torch.testing.assert_close(ours, plain)
    assert little < 0.9 * much  # The rest is the BiLSTM and the embeddings.


@pytest.mark.parametrize("pretrained", ["bert"], indirect=True)
def test_an_early_bert_needs_no_type_and_only_a_word_list(pretrained):
    config = json.loads((pretrained / "config.json").read_text())
    del config["model_type"]
    (pretrained / "config.json").write_text(json.dumps(config))
    (pretrained / "tokenizer.json").unlink()
    (pretrained / "tokenizer_config.json").write_text('{"do_lower_case": false}')
    (pretrained / "vocab.txt").write_text("[PAD]\n[UNK]\n[CLS]\n[SEP]\n[MASK]\nBär\n##en", "utf-8")
    assert encoder_of(pretrained).subwords.windows([["Bären"]]).pieces == [[2, 5, 6, 3]]


@pytest.mark.parametrize("pretrained", ["roberta", "xlnet", "t5", "gemma"], indirect=True)
def test_words_are_cut_as_in_running_text(pretrained):
    words, cutter = ["the", "letter", "reads", "zorbs"], cutter_of(pretrained)
    first, text = (
        cutter.encode(" ".join(each), add_special_tokens=False).ids
        for each in (["a"], ["a", *words])
    )
    subwords = encoder_of(pretrained).subwords
    assert first + [piece for word in words for piece in subwords.of_word(word)] == text


def test_a_word_of_many_pieces_keeps_both_ends_unless_its_model_is_older():
    cutter, word = tokenizer_for("t5", []).backend_tokenizer, "abcdefghijklmnopqrst"
    pieces = cutter.encode(word, add_special_tokens=False).ids
    for ending, kept in (6, pieces[:6] + pieces[-6:]), (0, pieces[:12]):
        assert Subwords(cutter.to_str(), 3, 99, "", ending, Spelling()).of_word(word) == kept


@pytest.mark.parametrize("pretrained", ["roberta"], indirect=True)
def test_a_lone_surrogate_is_read_as_the_replacement_character(pretrained):
    encoder = encoder_of(pretrained, "encoder.characters=4")
    assert encoder.subwords.of_word("a\ud83d") == encoder.subwords.of_word("a\ufffd")
    assert len(encoder([Sentence(["a\ud83d", "\udc00"])])) == 2


@pytest.mark.parametrize("pretrained", ["bert"], indirect=True)
def test_characters_tell_apart_words_that_are_otherwise_alike(pretrained):
    words = "abcdefreadsuvwxyz", "abcdefdearsuvwxyz"
    for characters in 0, 4:
        encoder = encoder_of(pretrained, f"encoder.characters={characters}")
        one, other = (encoder([Sentence([word])]) for word in words)
        assert one.equal(other) == (not characters)
