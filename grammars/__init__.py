"""Headed grammars, the model of their derivations, and latent-variable grammars."""

from grammars.automaton import OracleAutomaton, erase
from grammars.derivation_model import DerivationModel
from grammars.headed import extract_grammar, rightmost_derivation
from grammars.latent.construction import build_grammar
from grammars.latent.grammar import LatentGrammar

__all__ = [
    "DerivationModel",
    "LatentGrammar",
    "OracleAutomaton",
    "build_grammar",
    "erase",
    "extract_grammar",
    "rightmost_derivation",
]
