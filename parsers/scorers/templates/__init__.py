"""Feature templates, and the classifiers that guide a parser with them (Hall 2008, chapter 4)."""
