"""How often a segmenter ends a sentence at an abbreviation that its treebank lacks.

It reads tokenized sentences from another source, in any format, and writes them as running text.
To show the price of caution, it also counts the full stops between sentences that are missed.
"""

import argparse
from collections.abc import Collection, Sequence
from pathlib import Path

from parsers.annotators.segments.segmenter import Segmenter
from parsers.model.storage import load_segmenter
from parsers.training.segmenter.abbreviating import is_abbreviation
from parsers.training.segmenter.spacing import typeset
from treebanks import Sentence, read
from treebanks.formats.escapes import plain_brackets
from treebanks.formats.raw import Gap, Token, written


def figures(
    segmenter: Segmenter, known: Collection[str], sentences: Sequence[Sentence]
) -> dict[str, float]:
    """`known` has the treebank's forms, in lower case."""
    text, abbreviations, full_stops = "", [], []
    for sentence in sentences:
        words = list(map(plain_brackets, sentence.words))
        if words[-1] != "." or not words[0][0].isupper():
            continue
        ends = set()
        for token in typeset([Token(word, Gap.SPACE) for word in words]):
            if is_abbreviation(token.form) and token.form.lower() not in known:
                ends.add(len(text) + len(token.form))
            text += written([token])
        full_stops.append(len(text) - 1)
        abbreviations += [ends] if ends else []
    found = {each.starts[-1] + len(each.forms[-1]) for each in segmenter.segments([text])}
    split = sum(bool(ends & found) for ends in abbreviations)
    return {
        "sentences_with_a_new_abbreviation": len(abbreviations),
        "percent_split_there": 100 * split / len(abbreviations),
        "percent_of_ends_missed": 100 * len(set(full_stops) - found) / len(full_stops),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", type=Path)
    parser.add_argument("treebank", help="the training file of the model's segmenter")
    parser.add_argument("sentences")
    options = parser.parse_args()
    known = {word.lower() for tree in read(options.treebank) for word in tree.words}
    found = figures(load_segmenter(options.model), known, list(read(options.sentences)))
    print("  ".join(f"{key} {value:.4g}" for key, value in found.items()))


if __name__ == "__main__":
    main()
