"""More trees to train on, which a teacher labels."""
