"""The `transforms.*` keys. They stand alone so that `treeshift show` starts without torch."""

from dataclasses import dataclass

from parsers.runtime.path_keys import Input


@dataclass
class TransformSettings:
    pseudo_projective: str = "auto"
    """How lifted arcs are marked: head, path, head_path or none. auto lifts only where needed."""
    right_to_left: bool = False
    """Parse from the last word to the first. It is for dependency systems."""
    heads: Input[str] = "auto"
    """The head rules: penn, negra, leftmost, rightmost or a file. auto follows the treebank."""
    traces: bool = True
    """Keep empty elements and coindexation, if the system can build them."""
    functions: bool = True
    """Keep function tags and edge labels."""
    lower_punctuation: bool = True
    """Attach the punctuation of a NEGRA-style treebank inside the tree, and not to its root."""
