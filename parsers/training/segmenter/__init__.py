"""All that trains the segmenter."""
