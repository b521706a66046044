defaults: [mlp, _self_]
type: stack_lstm  # Stack LSTMs (Dyer et al. 2015), beside the window of mlp.
state: 64  # The size of each LSTM's state, and of an item's vector.
compose: true  # Compose a head's vector with that of each new dependent.
