type: covington
projective: false
early_shift: true  # false compares every pair of words
