"""What a run settles before its first update: its corpus, its model and its stages."""
