"""How a guide's latent-variable grammar grows with its features and its tags, on English EWT."""

import os

from benchmarks.harness import Benchmark, Run, measure, print_markdown, report

GUIDE = (
    "experiment=malt system=arc_standard scorer.learner=memory transforms.pseudo_projective=none "
    "segmenter.updates=0"
).split()
THREE = "stack[0]", "stack[1]", "buffer[0]"
ADDRESSES = {
    "latent_one": ("stack[0]",),
    "latent_two": ("stack[0]", "buffer[0]"),
    "latent_three": THREE,
    "latent_deeper": (*THREE, "stack[2]"),
    "latent_further": (*THREE, "buffer[1]"),
}
FEW_TAGS = "tags=[ADJ,ADP,DET,NOUN,VERB]"


def main() -> None:
    bench = Benchmark(__doc__)
    runs = [
        Run(name, "english", [*GUIDE, f"scorer.features={[f'tag({each})' for each in addresses]}"])
        for name, addresses in ADDRESSES.items()
    ]
    rows = []
    for run in bench.train(runs):
        command = "grammar", "latent", f"model={bench.folder(run)}", f"output={os.devnull}"
        row = [", ".join(ADDRESSES[run.name]), bench.dev_scores(run)["uas"]]
        row += [report(*command, FEW_TAGS, f"silent={each}")["rules"] for each in (False, True)]
        if len(ADDRESSES[run.name]) <= len(THREE):
            started = os.times().children_user
            full = measure(*command, "silent=true", f"test={bench.path(run, 'dev')}")
            row += [full["rules"], f"{full['same_tree']:,} of {full['sentences']:,}"]
            row += [full["gigabytes"], round(os.times().children_user - started)]
        rows.append(row)
    few = "Rules, 5 tags", "With silent ones"
    every = "Rules, 17 tags", "Same tree", "GB", "CPU seconds"
    print_markdown(["Tags of", "Dev UAS", *few, *every], rows)


if __name__ == "__main__":
    main()
