defaults: [mlp, _self_]
type: stack_lstm
state: 64  # of an item's vector, and of each LSTM
