type: max_violation  # Train a beam, with an update where gold is furthest behind (Huang et al. 2012).
local_weight: 0.5  # The weight of the local loss, which is added to keep the scores calibrated.
margin: 0.0  # Gold must win by this much for each error of a rival.
lookahead: 8  # How many updates' searches are made together.
like_lengths: false  # Give those updates sentences of similar length, which is faster.
