type: none  # Write the curves to metrics.jsonl only.
