"""Faster forms of the searches, derived from the tensor code by recording one step.

`policy` decides when to use them, and `base` is their interface. Both run the `routines` of
`parsers.search`.

On a CPU, start at `search`. `tracing` records one step of one sentence, `operations` writes each
tensor operation as loops in C with a `code_builder`, `sizes` makes that serve any length, and
`building` compiles and caches it. `layers` is apart from that: kernels that stand in for torch's
LSTM and linear layer.

On a GPU, start at `replaying`. It keeps a batch in an `arena`, and steps it with `cuda_graphs`.
"""
