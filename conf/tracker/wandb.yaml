type: wandb  # Also log to Weights & Biases.
