"""Headed grammars, the model of their derivations, and latent-variable grammars."""

from grammars.automaton import OracleAutomaton, erase
from grammars.derivation_model import DerivationModel
from grammars.headed import extract_grammar, rightmost_derivation
from grammars.latent import LatentGrammar, build_grammar

__all__ = [
    "DerivationModel",
    "LatentGrammar",
    "OracleAutomaton",
    "build_grammar",
    "erase",
    "extract_grammar",
    "rightmost_derivation",
]
