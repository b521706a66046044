"""`treeshift parse input=-` as the server of a program that waits for each tree."""

import os
import select
import subprocess
import sys
import threading

import pytest

from parsers.commands.main import main
from tests.inflected import trained
from tests.support import CHECKOUT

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
        (["format=raw"], "Cats walk.\n"),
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
