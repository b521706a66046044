type: wandb
