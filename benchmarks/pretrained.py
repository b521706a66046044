"""The presets that fine-tune an encoder, with MiniLM from the Hugging Face Hub."""

from benchmarks.harness import Benchmark, Run, print_markdown
from treebanks.metrics import main_score

MINILM = "sentence-transformers/all-MiniLM-L6-v2"
TREEBANKS = {"ud_pretrained": "ewt", "ptb_pretrained": "craft"}


def main() -> None:
    bench, rows = Benchmark(__doc__, repeats=1), []
    common = f"encoder.name={MINILM}", "trainer.lemma_weight=0"
    runs = [Run(name, on, [f"experiment={name}", *common]) for name, on in TREEBANKS.items()]
    for run in bench.train(runs):
        scores = bench.scores(run)
        figures = scores[main_score(scores)], scores["words_per_second"]
        rows.append([f"`{run.name}`", bench.minutes(run), *figures])
    print_markdown(["Preset", "Minutes", "LAS or F1", "Words/s"], rows)


if __name__ == "__main__":
    main()
