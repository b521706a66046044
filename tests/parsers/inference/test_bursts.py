"""`treeshift parse input=-` as the server of a program that waits for each tree."""

import os
import select
import subprocess
import sys
import threading
from itertools import pairwise

import pytest

from parsers.commands.main import main
from parsers.inference import bursts
from tests.inflected import rebuilt, trained
from tests.support import CHECKOUT
from treebanks import TreeshiftError, read
from treebanks.formats.conll import format_conllu

ROWS = "1\tCats" + "\t_" * 8 + "\n2\twalk" + "\t_" * 8 + "\n"
PATIENCE = 120


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    trained().save(path := tmp_path_factory.mktemp("model"))
    return path


def answer(pipe):
    """One sentence of CoNLL-U."""
    text = b""
    while not text.endswith(b"\n\n"):
        assert select.select([pipe], [], [], PATIENCE)[0], "no tree came"
        text += (more := os.read(pipe, 9999))
        assert more
    return text.decode()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "Cats walk\n"),
        ([], f"# text = Cats walk\n{ROWS}\n"),
        (["format=lines"], "Cats walk\n"),
        (["format=raw"], "Cats\nwalk\n\n"),
        (["format=raw", "line_breaks=end"], "Cats walk .\n"),
    ],
)
def test_each_sentence_is_answered_before_the_next_is_sent(folder, options, message, monkeypatch):
    (their_input, to_parser), (from_parser, their_output) = os.pipe(), os.pipe()
    answers = []

    def client():
        with open(to_parser, "wb", buffering=0) as pipe:
            for _ in range(3):
                pipe.write(message.encode())
                answers.append(answer(from_parser))

    with open(their_input) as stdin, open(their_output, "w") as stdout:
        monkeypatch.setattr(sys, "stdin", stdin)
        monkeypatch.setattr(sys, "stdout", stdout)
        (thread := threading.Thread(target=client)).start()
        assert main(["parse", f"model={folder}", "input=-", *options]) == 0
        thread.join()
    os.close(from_parser)
    assert [each.count("\tCats\t") for each in answers] == [1, 1, 1]
    assert all("\twalk\t" in each for each in answers)
    assert options == [] or "sent_id = 3" in answers[2]


def test_an_error_ends_the_command_cleanly_while_its_input_stays_open(folder):
    command = sys.executable, "-m", "parsers", "parse", f"model={folder}", "input=-"
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, cwd=CHECKOUT, bufsize=0, **pipes) as process:
        process.stdin.write(f"{ROWS}\n".encode())
        assert "\tCats\t" in answer(process.stdout.fileno())
        process.stdin.write(b"1\tshort\n\n")
        assert process.wait(PATIENCE) == 1
        assert process.stderr.read().decode().splitlines()[-1].startswith("treeshift: ")


@pytest.mark.parametrize("line_breaks", ["space", "end", "only"])
def test_the_sentences_are_the_same_wherever_the_pipe_pauses(line_breaks, monkeypatch):
    text = "\n Bago Dr.\ngebudat.\r\n\r\n\n  Dubi <b\n\n\u200b\n\n> gemogat.\n \nPuma\u2028ko.\n\n"
    segmenter = trained()._segmenter

    def piped(cuts, pauses):
        monkeypatch.setattr(bursts, "has_paused", lambda _: pauses)
        pieces = [text[start:stop] for start, stop in pairwise([0, *cuts, len(text)])]
        return list(bursts.piped_segments(segmenter, pieces, None, line_breaks))

    whole = piped([], False)
    assert rebuilt("".join(format_conllu(each.sentence(1)) for each in whole)).startswith(text[:-1])
    assert [(each.forms, list(each.starts), each.starts_paragraph) for each in whole] == [
        (each.forms, list(each.starts), each.starts_paragraph)
        for each in segmenter.segments([text], line_breaks)
    ]
    for cuts in [
        range(1, len(text)),
        *([at] for at in range(1, len(text)) if text[at - 1] == "\n"),
    ]:
        found = piped(cuts, True)
        assert [each.sentence(1) for each in found] == [each.sentence(1) for each in whole]


def piped(text):
    reading, writing = os.pipe()
    os.write(writing, text.encode())
    os.close(writing)
    with open(reading):
        return list(read(f"/dev/fd/{reading}"))


@pytest.mark.parametrize(
    "text",
    [
        "1 Bees bee N N _ 2 nsubj _ _\n2 hum hum V V _ 0 root _ _\n",
        "<DOC>\n( (S (N Bees) (V hum)) )\n</DOC>\n",
        "( (CODE <P_1>))\n( (S (N Bees-bee) (V hum-hum)) (ID A.1))\n",
    ],
)
def test_a_pipe_is_read_until_its_format_shows(text):
    assert [each.words for each in piped(text)] == [["Bees", "hum"]]


@pytest.mark.parametrize(
    "rest", ["Ada finds the letter. She reads.\n", "hum\n.\n\nWasps\nsting\n.\n"]
)
def test_a_pipe_whose_first_line_misleads_is_refused(rest):
    with pytest.raises(TreeshiftError, match="format=txt"):
        piped("Bees\n" + rest)
