"""What a run writes down: its folder, checkpoints, report and curves."""
