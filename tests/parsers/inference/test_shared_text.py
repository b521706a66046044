import logging
from unittest import mock

import pytest

from parsers.annotators.segments.tokenizer import Tokenizer
from parsers.inference import running_text, shared_text
from parsers.inference.running_text import find_in_files
from parsers.inference.shared_text import shared_batches
from parsers.inference.workers import forked_map
from tests.inflected import trained

PARAGRAPHS = "Bago gebudat zum pikone. Zum\ngebudat.\r\n\r\n  Pikone bago.\n\u200b\n\n" * 12
TEXTS = [f"\n {PARAGRAPHS}Zum", "Bago.", "Bago gebudat zum pikone. " * 40 + "\n\n" + PARAGRAPHS]


@pytest.fixture(autouse=True)
def _short_stretches(monkeypatch):
    monkeypatch.setattr("treebanks.files._PIECE_BYTES", 50)
    monkeypatch.setattr(running_text, "CHARACTERS_IN_A_STRETCH", 60)
    monkeypatch.setattr(shared_text, "_MOST_PIECES", 10)


def as_input(texts, folder, line_breaks):
    names = [f"{number}.txt" for number in range(len(texts))]
    for name, text in zip(names, texts, strict=True):
        (folder / name).write_bytes(text.encode())
    return trained()._segmenter, [str(folder / name) for name in names], names, None, line_breaks


def read(batch):
    return [vars(unread()) for unread in batch]


@pytest.mark.parametrize("line_breaks", ["space", "end", "only"])
def test_processes_find_the_sentences_of_one(line_breaks, tmp_path):
    text = as_input(TEXTS, tmp_path, line_breaks)
    batches = list(forked_map(3, read, shared_batches(3, 5, *text)))
    assert len(batches) > 10
    assert [each for batch in batches for each in batch] == read(find_in_files(*text))


def test_no_paragraph_is_segmented_twice(tmp_path):
    def count(batch):
        return len(list(batch)), blocks.call_count

    text = as_input([PARAGRAPHS], tmp_path, "space")
    with mock.patch.object(Tokenizer, "blocks", wraps=text[0].tokenizer.blocks) as blocks:
        counts = [calls for _, calls in forked_map(2, count, shared_batches(2, 5, *text))]
    assert counts[:6] == [1, 1, 2, 2, 3, 3]


def test_a_later_process_says_where_in_the_file_it_had_to_cut(tmp_path, caplog, monkeypatch):
    monkeypatch.setattr("parsers.annotators.segments.segmenter.LONGEST_SENTENCE", 8)
    before = "Bago gebudat.\n" * 9
    text = as_input([before + "zum " * 9 + "\n" + before], tmp_path, "only")
    with caplog.at_level(logging.WARNING):
        list(forked_map(2, read, shared_batches(2, 5, *text)))
    (notice,) = caplog.messages
    assert f"at character {len(before)}:" in notice
