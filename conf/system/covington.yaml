type: covington  # Covington's (2001) system, for all dependency trees.
projective: false  # Build only projective trees.
early_shift: true  # Allow SHIFT before a word has been compared with all earlier words.
