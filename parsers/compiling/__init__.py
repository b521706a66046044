"""Searches in machine code, derived from the tensor code by tracing. Start at `search.py`.

`tracing` records one step of one sentence, `operations` writes each tensor operation as loops in C
with a `code_builder`, `sizes` makes that serve any length, and `building` compiles and caches it.
`routines` are what the loop runs, and `loop_state` is what it carries from one step to the next.
`layers` is apart from that: kernels that stand in for torch's LSTM and linear layer.
`policy` decides when to do any of this.
"""
