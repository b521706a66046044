type: local  # Learn each transition as a classification of its own.
