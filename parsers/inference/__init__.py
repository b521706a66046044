"""Running a parser over input: reading it, sharing it among processes, and scoring the result."""
