type: tiger
split: spmrl  # or hall_nivre
