"""The training loop: updates, optimizers, model selection and several processes."""
