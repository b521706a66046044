type: dynamic  # Gives the best transitions from any state, so that the model learns from its own mistakes.
