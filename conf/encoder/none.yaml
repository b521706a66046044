type: none  # No encoder, for feature templates that read the words and gold tags themselves.
