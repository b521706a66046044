type: tensorboard  # Also write events for TensorBoard, in the run's folder.
