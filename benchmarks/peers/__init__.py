"""Other people's parsers. Each is a program that runs in the peers' own environment."""
