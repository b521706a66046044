"""The commands behind the measured figures in docs/."""
