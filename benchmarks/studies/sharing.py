"""One model for all the treebanks of a UD release, against a model each for the smallest ones.

The scores are test LAS from raw text. A treebank that has only a test file is parsed with no name.
A run that is interrupted goes on where it stopped.
"""

import argparse
from pathlib import Path
from typing import Any

from benchmarks.harness import print_markdown, report
from parsers.runtime.records import REPORT, read_record
from treebanks import read
from treebanks.splits import ud_treebanks


def trained(options: argparse.Namespace, treebank: str, folder: Path, *keys: str) -> Any:
    """The report of a run, which is trained unless it has finished already."""
    if not (folder / REPORT).exists():
        data = "data=ud", f"data.root={options.release}", f"data.treebank={treebank}"
        place = f"output={folder}", "resume=true", "trainer.calibration_words=0", "threads=1"
        report("train", f"experiment={options.preset}", *data, *place, *keys)
    return read_record(folder, REPORT)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", type=Path, help="the folder of a UD release")
    parser.add_argument("--preset", default="ud_base")
    parser.add_argument("--smallest", type=int, default=3, help="how many get a model each")
    parser.add_argument("--updates", type=int, help="for the one model, in place of the preset's")
    parser.add_argument("--runs", type=Path, default=Path("runs/benchmarks"), help="for the models")
    options = parser.parse_args()
    found = ud_treebanks(str(options.release), "*")
    sizes = {
        name: sum(map(len, read(each["train"]))) for name, each in found.items() if each["train"]
    }
    folder = options.runs / f"sharing_{options.preset}"
    budget = [f"trainer.max_updates={options.updates}"] if options.updates else []
    joint = trained(options, "*", folder / "joint", *budget)
    rows: list[list[Any]] = []
    for rank, name in enumerate(sorted(sizes, key=sizes.__getitem__)):
        alone = trained(options, name, folder / name)["raw/las"] if rank < options.smallest else ""
        rows.append([name, sizes[name], joint[f"raw/{name}/las"], alone])
    rows.append(["macro average", "", joint["raw/macro/las"], ""])
    for name in sorted(found.keys() - sizes.keys()):
        gold = f"gold=[{','.join(map(str, found[name]['test']))}]"
        unseen = report("evaluate", f"model={folder / 'joint'}", gold, "raw=true", "threads=1")
        rows.append([name, 0, unseen["las"], ""])
    print_markdown(["Treebank", "Training words", "One model", "A model each"], rows)


if __name__ == "__main__":
    main()
