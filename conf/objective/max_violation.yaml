type: max_violation
local_weight: 0.5  # of the local loss, added to keep the scores calibrated
