defaults: [mlp, _self_]
type: transformer
width: 64
layers: 1
heads: 4  # over the words, half see the stack and half the buffer
