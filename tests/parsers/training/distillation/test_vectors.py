import pytest
import torch

from parsers import Parser, train
from tests import tiny_encoders
from tests.support import QUICK, sample, treeshift
from treebanks import Sentence, write


@pytest.fixture(scope="module", params=["bert", "roberta"])
def teacher(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("teacher")
    encoder = tiny_encoders.save_encoder(request.param, folder / "encoder")
    tiny_encoders.train(encoder, folder / "model").succeeds()
    return folder / "model"


def student_of(teacher, folder, *options):
    """It learns from two trees and a text with two words of its own."""
    write([Sentence(["zzyzx", "waited", "zzyzx", "qoph"])], folder / "text.txt")
    taught = f"teacher={teacher}", f"data.unlabelled={folder}/text.txt", "distillation.variants=0"
    gold, overrides = sample()[:2], [*QUICK, *taught, *options]
    train(gold, gold, overrides=[*overrides, "data.allow_overlap=true"], output=folder / "student")
    return Parser.load(folder / "student")._model.encoder


def test_a_student_keeps_the_teachers_likenesses_between_words(teacher, tmp_path):
    vectors = student_of(teacher, tmp_path, "distillation.vectors=1000").vectors
    assert "zzyzx" in vectors.rows
    assert "qoph" not in vectors.rows
    seen = {word for tree in sample()[:2] for word in tree.words}
    assert vectors.rows.keys() & {word for tree in sample() for word in tree.words} - seen

    encoder = Parser.load(teacher)._model.encoder
    table = encoder.transformer.get_input_embeddings().weight
    means = torch.stack([table[encoder.subwords.of_word(word)].mean(0) for word in vectors.rows])
    scaled = (means - means.mean(0)) / means.std(0, correction=0)
    ours = vectors.table[1:]
    torch.testing.assert_close(ours @ ours.T, scaled @ scaled.T, atol=1e-3, rtol=0)


def test_the_vectors_are_limited_to_the_commonest_words_and_the_widest_directions(
    teacher, tmp_path
):
    vectors = student_of(
        teacher, tmp_path, "distillation.vectors=2", "encoder.max_vectors=9"
    ).vectors
    assert vectors.table.shape == (10, 2)
    assert "zzyzx" in vectors.rows
    first, second = vectors.table[1:].std(0)
    assert first > second


def test_a_file_of_vectors_comes_before_the_teachers(teacher, tmp_path):
    (tmp_path / "words.vec").write_text("book 1 2 3\n")
    options = "distillation.vectors=2", f"encoder.vectors={tmp_path}/words.vec"
    assert list(student_of(teacher, tmp_path, *options).vectors.rows) == ["book"]


def test_a_teacher_without_a_pretrained_encoder_gives_none(model, tmp_path):
    assert student_of(model, tmp_path, "distillation.vectors=2").vectors is None
    treeshift("train", "distillation.vectors=-1").fails("distillation.vectors")


def test_fine_tuning_keeps_the_vectors_and_needs_no_teacher(teacher, tmp_path):
    before = student_of(teacher, tmp_path, "distillation.vectors=2").vectors
    start = f"init={tmp_path}/student", "trainer.max_epochs=1"
    train(sample()[2:8], sample()[:2], overrides=start, output=tmp_path / "tuned")
    after = Parser.load(tmp_path / "tuned")._model.encoder.vectors
    assert after.rows == before.rows
    assert torch.equal(after.table, before.table)
