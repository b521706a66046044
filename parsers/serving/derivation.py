"""The actions by which the parser itself built a tree, which may differ from an oracle's."""

from typing import Any

import torch
from torch import Tensor

from oracles.inspection import Configuration, configuration
from parsers.pipeline import Pipeline
from parsers.runtime.torch_defaults import usual_torch_defaults
from parsers.search.beam import Beam
from systems.base import IDLE, Action
from systems.tensors import NONE
from treebanks.sentence import Sentence
from treebanks.transforms import Reverse


class _RecordingBeam(Beam):
    """A beam over one sentence that remembers the actions of each hypothesis."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.histories: list[list[Action]] = [[]]

    def advance(self) -> tuple[Tensor, Tensor]:
        summaries, origins = super().advance()
        assert self.previous is not None
        rows = torch.arange(self.width, device=origins.device)[:, None]
        pairs = zip(origins.tolist(), map(self.previous.select, rows), strict=True)
        self.histories = [[*self.histories[origin], action] for origin, action in pairs]
        return summaries, origins


@torch.inference_mode()
@usual_torch_defaults()
def derivation(pipeline: Pipeline, sentence: Sentence, tree: Any) -> list[Configuration]:
    """The steps that led the model from the sentence to its tree.

    The compiled search keeps no record, so the search is run again. There are no steps in the rare
    case that its rounding leads to another tree.
    """
    model, system = pipeline.model, pipeline.model.system
    memory, tagged = pipeline.search_input([sentence])
    beam = _RecordingBeam(model.scorer, memory, tagged, model.config.beam)
    while not beam.finished():
        beam.run()
    (written,) = model.prepared([sentence])
    state, steps = system.initial(tagged, pipeline.device), []
    for action in beam.histories[0]:
        if int(action.kind) != IDLE:
            steps.append(configuration(system, state, written.words, action))
            system.apply(state, action)
    if not model.restored(system.trees(state, tagged)[0]).same_tree(tree):
        return []
    if any(isinstance(each, Reverse) for each in model.transforms):
        # The drawing numbers the words from the left.
        for step in steps:
            step.dependent = len(sentence) + 1 - step.dependent if step.dependent > 0 else NONE
    return steps
