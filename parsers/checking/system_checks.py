"""What every transition system must do, whatever scores drive it."""

from collections.abc import Iterator
from typing import Any

import torch
from torch import Tensor

from parsers.checking.corpora import Subject, spelled
from parsers.checking.failures import CheckFailure
from parsers.checking.walks import Walk, random_moves, search_for_failure
from systems import NONE, ROOT, DependencySystem, PhraseSystem, System, View
from systems.incremental import incremental
from systems.phrase.base import LOG_DEPENDENT, LOG_HEAD
from systems.prefixes import require_prefix_invariance
from systems.shapes import check_state_shapes
from treebanks import DependencyTree, PhraseTree
from treebanks.dependency import find_cycle, nonprojective_words

_WALKS_FOR_EACH_LENGTH = 30


def check_random_moves(subject: Subject) -> Iterator[str]:
    """Any legal moves end within `max_steps` in a well-formed tree, and every view is valid."""
    systems = [subject.system]
    if not subject.builds_phrases:
        systems.append(subject.prepared(subject.dependency_trees(False, 4, 0))[0])
    sentences = subject.sentences(range(1, subject.longest + 1)) * _WALKS_FOR_EACH_LENGTH
    for system in systems:
        search_for_failure(system, sentences, _inspect_state, subject.seed)
    yield f"{len(systems) * len(sentences)} random derivations end in well-formed trees."


def check_word_by_word(subject: Subject) -> Iterator[str]:
    """Under the incremental wrapper, the system knows nothing of later words, and still works."""
    for generative in False, True:
        require_prefix_invariance(incremental(subject.system, generative), subject.seed)
    yield "Word by word, nothing that it does with a prefix depends on what follows."
    sentences = subject.sentences(range(1, subject.longest + 1)) * (_WALKS_FOR_EACH_LENGTH // 3)
    search_for_failure(incremental(subject.system), sentences, _inspect_state, subject.seed)
    yield f"Word by word, {len(sentences)} random derivations end in well-formed trees."


def _inspect_state(walk: Walk) -> None:
    system, state, name = walk.system, walk.state, type(walk.system).__name__
    for noun, stack in ("stack", state.stack), ("buffer", state.buffer):
        walk.require(stack.size >= 0, f"{name}.rearrange pops from an empty {noun}")
        walk.require(stack.size < stack.items.shape[1], f"{name}.rearrange overfills the {noun}")
    check_state_shapes(system, state)
    _inspect_view(walk, system.view(state))
    if isinstance(system, PhraseSystem):
        _refuse_cycles_of_phrases(walk)
    for row, tree in walk.finished_trees().items():
        fault = _phrase_fault if isinstance(tree, PhraseTree) else _dependency_fault
        if problem := fault(system, tree):
            raise walk.failure(
                row,
                f"{name} ends in the tree {spelled(tree)}, {problem}",
                "The preconditions must rule this out, or else an action has the wrong effect.",
            )


def _inspect_view(walk: Walk, view: View) -> None:
    system, name = walk.system, type(walk.system).__name__
    lengths = range(int(walk.state.lengths.max()) + 1)
    items = torch.tensor(list(map(system.max_item, lengths)))[walk.state.lengths, None] + 1
    pointer_sizes = system.pointer_symbol_sizes * view.pointer_words.shape[1]
    unused = ~_pointed_at(view)
    for method, values, limits, what in (
        ("focus", view.words, items, "an item that the sentence does not have"),
        ("symbols", view.symbols, torch.tensor(system.symbol_sizes), "a value beyond symbol_sizes"),
        (
            "pointer_view",
            view.pointer_words.masked_fill(unused, NONE),
            items,
            "an item that the sentence does not have",
        ),
        (
            "pointer_view",
            view.pointer_symbols,
            torch.tensor(pointer_sizes),
            "a value beyond pointer_symbol_sizes",
        ),
    ):
        walk.require(((values >= NONE) & (values < limits)).all(1), f"{name}.{method} gives {what}")


def _pointed_at(view: View) -> Tensor:
    """[B, P] the stack positions that have a legal move."""
    rows, positions = view.pointer_words.shape
    return view.legal.reshape(rows, positions, -1).any(2) if positions else view.legal[:, :0]


def _refuse_cycles_of_phrases(walk: Walk) -> None:
    """Building the tree of a row in which a node is below itself would never end."""
    for row in walk.system.finished(walk.state).nonzero()[:, 0].tolist():
        log = walk.state.log[row, : walk.state.logged[row], [LOG_DEPENDENT, LOG_HEAD]].tolist()
        arcs = [(dependent, head) for dependent, head in log if dependent != NONE]
        parents = dict(arcs)
        heads = [parents.get(item, ROOT) for item in range(1, walk.state.nodes.shape[1])]
        if len(parents) < len(arcs) or ROOT in parents or find_cycle(heads):
            problem = "gives an item two parents, or puts it below itself"
            raise walk.failure(row, f"{type(walk.system).__name__}.items {problem}")


def _dependency_fault(system: DependencySystem[Any], tree: DependencyTree) -> str:
    if headless := [w for w, head in zip(tree.words, tree.heads, strict=True) if head == NONE]:
        return f"in which {headless[0]} has no head"
    if find_cycle(tree.heads):
        return "which has a cycle"
    if system.inventory.limits.get("single_root") and tree.heads.count(ROOT) > 1:
        return "which has several roots although `single_root` is set"
    if [head == ROOT for head in tree.heads] != [label == "root" for label in tree.deprels]:
        return "in which the root's label is on another arc, or the reverse"
    if system.projective and nonprojective_words(tree.heads):
        return "which has crossing arcs although `projective` is set"
    return ""


def _phrase_fault(system: PhraseSystem[Any], tree: PhraseTree) -> str:
    nodes = tree.root.postorder()
    if sorted(node.word for node in nodes if node.word is not None) != list(range(len(tree))):
        return "which does not have each word once"
    if not all(node.children or node.word is not None or node.empty for node in nodes):
        return "which has a phrase with no children"
    heads = {sum(child.is_head for child in node.children) for node in nodes[:-1] if node.children}
    if heads - {int(system.headed)}:
        return "in which a phrase does not have exactly one head child although `headed` is set"
    if system.projective and tree.is_discontinuous():
        return "which is discontinuous although `projective` is set"
    return ""


def check_batches(subject: Subject) -> Iterator[str]:
    """A row steps the same alone as in a batch that is reordered, and where finished rows idle."""
    system, name = subject.system, type(subject.system).__name__
    sentences = subject.sentences([1, 2, 4, subject.longest - 2])
    batch, seen = Walk(system, sentences, subject.seed), {}

    def record(walk: Walk) -> None:
        for owner, view in zip(walk.owners.tolist(), _views(system, walk.state), strict=True):
            seen[owner, walk.steps] = view

    def reorder_and_step(walk: Walk, legal: Tensor) -> None:
        rows = torch.randperm(len(legal), generator=walk.random)
        walk.keep(rows)
        walk.take(random_moves(legal[rows], walk.random))

    batch.run(record, reorder_and_step)
    remedy = "Keep all that a row needs in the state's tensors, and index them by row."
    failures = []
    for row, tree in batch.finished_trees().items():
        owner = int(batch.owners[row])

        def compare(walk: Walk, owner: int = owner, tree: Any = tree) -> None:
            (view,) = _views(system, walk.state)
            for method, values in view.items():
                if values != seen[owner, walk.steps][method]:
                    problem = (
                        f"gives {values} alone and {seen[owner, walk.steps][method]} in a batch"
                    )
                    raise walk.failure(0, f"{name}.{method} {problem}", remedy)
            if (alone := walk.finished_trees().get(0, tree)) != tree:
                problem = f"{name} builds {spelled(alone)} alone and {spelled(tree)} in a batch"
                raise walk.failure(0, problem, f"{remedy} IDLE must change nothing.")

        def follow(walk: Walk, _: Tensor, row: int = row) -> None:
            walk.repeat(batch.history[row, None, walk.steps])

        try:
            Walk(system, [sentences[owner]]).run(compare, follow)
        except CheckFailure as failure:
            failures.append(failure)
    if failures:
        raise min(failures, key=lambda failure: len(failure.actions))
    _check_without_tree(batch)
    yield "A sentence steps the same alone and in a batch."


def _views(system: System[Any], state: Any) -> list[dict[str, Any]]:
    """What a scorer sees of each row without the padding, under the method that decides it."""
    view = system.view(state, stacks=True)
    used = _pointed_at(view)
    symbols = view.pointer_symbols.reshape(*used.shape, len(system.pointer_symbol_sizes))
    pointers = torch.cat([view.pointer_words[:, :, None], symbols], 2)
    return [
        {
            "rearrange": [
                each[row][each[row] != NONE].tolist() for each in (view.stack, view.buffer)
            ],
            "preconditions": view.legal[row].nonzero()[:, 0].tolist(),
            "focus": view.words[row].tolist(),
            "symbols": view.symbols[row].tolist(),
            "pointer_view": pointers[row][used[row]].tolist(),
        }
        for row in range(len(used))
    ]


def _check_without_tree(batch: Walk) -> None:
    """Searches that need no tree step a lighter copy of the state."""
    whole, light = (Walk(batch.system, batch.sentences).fork(batch.owners) for _ in range(2))
    if (state := light.state.without_tree()) is light.state:
        return
    light.state = state
    for step in batch.history.unbind(1):
        whole.repeat(step)
        light.repeat(step)
        ours, theirs = (vars(batch.system.view(each.state, True)) for each in (whole, light))
        same = torch.stack([(ours[name] == theirs[name]).all(1) for name in ours]).all(0)
        whole.require(same, f"{type(batch.system).__name__} reads what `without_tree` leaves out")


def check_pushes(subject: Subject) -> Iterator[str]:
    """No action changes more of the stack or the buffer than `max_pushes` declares."""
    system, name = subject.system, type(subject.system).__name__
    if system.max_pushes == (None, None):
        return

    def step(walk: Walk, legal: Tensor) -> None:
        before = walk.state.stack.contents(), walk.state.buffer.contents()
        head = walk.take(random_moves(legal, walk.random)).head[:, None]
        after = walk.state.stack, walk.state.buffer
        for noun, old, new, bound in zip(
            ("stack", "buffer"), before, after, system.max_pushes, strict=True
        ):
            kept = ((new.contents() == old) & (old != head) & (old != NONE)).cumprod(1).sum(1)
            if bound is not None:
                problem = f"{name} changes more of the {noun} than max_pushes allows"
                walk.require(new.size - kept <= bound, problem)

    sentences = subject.sentences(range(1, subject.longest + 1)) * _WALKS_FOR_EACH_LENGTH
    Walk(system, sentences, subject.seed).run(lambda _: None, step)
    yield "No action changes more items than max_pushes allows."


def check_no_values_are_read(subject: Subject) -> Iterator[str]:
    """On torch's meta device tensors have no values, so a step that reads one raises an error."""
    system, trees = subject.sample
    remedy = (
        "A step must not loop over rows, read a tensor's value in Python, or make a tensor without "
        "naming its device. Use masks and torch.where."
    )
    try:
        state = system.initial(trees[:5], "meta")
        view = system.view(state, stacks=True)
        action = system.action(state, view.legal.float().argmax(1))
        system.apply(state, action)
        state = state.select(torch.zeros(3, dtype=torch.long, device="meta"))
        system.finished(state)
    except Exception as error:
        failure = CheckFailure.of_error(error)
        raise CheckFailure(failure.cause, remedy=remedy, where=failure.where) from error
    devices = set()

    def note_device(tensor: Tensor) -> Tensor:
        devices.add(tensor.device.type)
        return tensor

    for part in state, view, action:
        part.map(note_device)
    if devices != {"meta"}:
        raise CheckFailure(f"{type(system).__name__} leaves a tensor on the CPU", remedy=remedy)
    yield "A step reads no tensor's value, so it can run on any device."
