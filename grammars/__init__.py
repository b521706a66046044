"""Headed grammars, the model of their derivations, and latent-variable grammars."""
