"""What `ud_base` saves by training only some layers of its encoder, and what that costs in LAS."""

import json

from benchmarks.harness import PARSER_ONLY, Benchmark, Run, measure, print_markdown, training_speed

CHANGES = {
    "preset": [],
    "all_layers": ["encoder.drop_layers=0", "encoder.freeze_layers=0", *PARSER_ONLY],
}


def main() -> None:
    bench, rows = Benchmark(__doc__), []
    for name, change in CHANGES.items():
        if bench.options.only not in name:
            continue
        run = Run(f"encoder_training_{name}", "hungarian", ["experiment=ud_base", *change])
        folder = bench.folder(run)
        # The peak is that of one whole run, so an interrupted run starts again.
        if not (kept := folder.with_suffix(".json")).exists():
            place = f"output={folder}", "overwrite=true"
            kept.write_text(json.dumps(measure("train", *bench.data(run), *run.overrides, *place)))
        found = json.loads(kept.read_text())
        rows.append([name, found["las"], round(training_speed(folder)), found["gigabytes"]])
    print_markdown(["Run", "Dev LAS", "Words/s", "Peak GB"], rows)


if __name__ == "__main__":
    main()
