defaults: [mlp, _self_]
type: transformer  # A stack-transformer over the actions so far, beside the window of mlp.
width: 64  # The size of the transformer's vectors.
layers: 2  # The number of transformer layers.
heads: 4  # The number of attention heads in each layer.
free_heads: 2  # The heads that see all words. Half of the others see the stack, and half the buffer.
compose: true  # Attend to subtrees: compose a head's vector with that of each new dependent.
