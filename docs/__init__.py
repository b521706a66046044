"""The manual. `docs.reference` writes its reference pages."""
