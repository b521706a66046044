defaults: [max_violation, _self_]
type: early_update  # Train a beam, with an update where gold falls off it (Collins and Roark 2004).
