type: max_violation
local_weight: 0.5  # of the local loss, added to keep the scores calibrated
margin: 0.0  # by which gold must win, for each error of a rival
lookahead: 8  # how many updates' searches are made together
like_lengths: false  # give those updates sentences of like length, which is faster
