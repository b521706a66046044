"""What a new parse would take away from a sentence that is annotated already."""

from collections.abc import Collection

from parsers.constraints.keep import ARCS, has_all_arcs
from treebanks.formats.old_trees import without_other_arcs, without_parsers_notes
from treebanks.phrase import PhraseTree
from treebanks.sentence import BLANK, Sentence


def replaced_annotation(
    sentence: Sentence, predicted: Collection[str], keep: Collection[str], keeps_graph: bool
) -> str | None:
    """Name the first thing that the sentence would lose. `predicted` are columns, such as upos."""
    for name in *ARCS, *predicted:
        if name not in keep and set(getattr(sentence, name, ())) - {BLANK, None}:
            return f"{name}, which are not in keep="
    if isinstance(sentence, PhraseTree):
        if "brackets" not in keep:
            return "brackets, which are not in keep="
        for node in sentence.root.postorder():
            has_links = node.empty or node.filler or node.parallel or node.secondary
            if has_links or node.morphology or (node.function and not node.children):
                return "annotation beyond the brackets, such as empty elements"
    has_same_tree = keeps_graph and set(ARCS) <= set(keep) and has_all_arcs(sentence)
    if not has_same_tree and without_other_arcs(sentence) != sentence:
        return "DEPS or PHEAD"
    return "ranks or confidence" if without_parsers_notes(sentence) != sentence else None
