type: early_update
local_weight: 0.5  # of the local loss, added to keep the scores calibrated
