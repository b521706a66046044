"""Work with headed grammars and latent-variable grammars. The first argument is the task:

extract   input=P [output=FILE]            the rules of a treebank, with their counts
derive    input=P [sentence=ID]            a tree's rightmost derivation
estimate  train=P [test=P] [report=F]      the discontinuity parameters, and cross-entropy
score     train=P input=P [output=FILE]    each tree's base-2 log-probability
sample    train=P [count=N] [output=FILE]  random trees
latent    model=DIR [tags=[A,B]] [probabilistic=true] [test=P] [output=FILE]   a grammar for NLTK
"""

import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from grammars import DerivationModel, build_grammar, extract_grammar, rightmost_derivation
from grammars.bilexical import ArcEagerAutomaton, ArcStandardAutomaton, heads_of
from grammars.derivation_model import COINS
from grammars.headed import sentential_forms
from grammars.latent.chart import ChartParser
from grammars.latent.construction import LIMIT
from grammars.latent.grammar import LatentGrammar
from grammars.sampling import Sampler
from parsers.commands.common import find_sentence
from parsers.commands.console import print_table, write_report
from parsers.inference.reading import Paths, Reading
from parsers.runtime.options import require, require_one_of
from parsers.runtime.path_keys import Input, Output
from treebanks import PhraseTree, Sentence, TreeshiftError, write
from treebanks.files import open_output
from treebanks.transforms import FindHeads, LowerPunctuation, RemoveTraces, load_rules

log = logging.getLogger(__name__)
POSITIONAL = "task"
_MOST_PLAIN_RULES = 200_000


@dataclass
class Config(Reading):
    task: str = "estimate"
    """What to do: extract, derive, estimate, score, sample or latent."""
    input: Input[Paths] = None
    """The trees to extract rules from, to derive or to score."""
    train: Input[Paths] = None
    """The trees to estimate the model of derivations from."""
    test: Input[Paths] = None
    """The trees to measure cross-entropy on, or the sentences to check a latent grammar on."""
    model: Input[str | None] = None
    """For latent, the folder of a model trained with scorer=templates."""
    output: Output[str | None] = None
    """The file to write. It defaults to standard output."""
    report: Output[str | None] = None
    """A JSON file to write the figures to."""
    heads: Input[str] = "auto"
    """The head rules: penn, negra, leftmost, rightmost or a file. auto follows the format."""
    sentence: str = "1"
    """For derive, the id of the sentence, or its number from 1."""
    count: int = 10
    """For sample, the number of trees."""
    longest: int | None = None
    """The most words in a sampled tree (100), or in a sentence that latent checks (10)."""
    seed: int = 1
    """For sample, the random seed."""
    tags: list[str] = field(default_factory=list)
    """For latent, the tags that the grammar covers. It defaults to all of the model's."""
    probabilistic: bool = False
    """For latent, give each rule a probability from the model's classifier."""
    silent: bool | None = None
    """For latent, share rules through hidden nonterminals. By default, a large grammar does."""
    limit: int = LIMIT
    """For latent, the size at which the construction gives up."""

    def trees(self, key: str) -> list[Any]:
        require(getattr(self, key), key, None, f"a treebank as {key}= for the task {self.task}")
        trees = self.read_trees(getattr(self, key))
        if isinstance(trees[0], PhraseTree):
            rules = load_rules(trees[0].scheme if self.heads == "auto" else self.heads)
            lowering = [LowerPunctuation()] * (trees[0].scheme == "negra")
            for transform in RemoveTraces(), *lowering, FindHeads(rules=rules):
                trees = list(map(transform.apply, trees))
        return trees

    def write_lines(self, lines: Iterable[str]) -> None:
        with open_output(self.output) as stream:
            stream.writelines(f"{line}\n" for line in lines)


def _extract(config: Config) -> None:
    rules = extract_grammar(config.trees("input"))
    config.write_lines(f"{count}\t{rule}" for rule, count in rules.most_common())


def _derive(config: Config) -> None:
    trees = config.trees("input")
    steps = rightmost_derivation(trees[find_sentence(trees, config.sentence)])
    rules = [*(str(step.rule) for step in steps), ""]
    forms = zip(sentential_forms(steps), rules, strict=True)
    print_table(("states", "words", "rule"), [(" ".join(s), " ".join(w), r) for (s, w), r in forms])


def _estimate(config: Config) -> None:
    model = DerivationModel(config.trees("train"))
    report = {f"P_{coin}": model.chances[coin] for coin in COINS}
    report |= {f"P_{side}_of_all": rate for side, rate in model.rates.items()}
    print_table(list(report), [[f"{p:.1e}" for p in report.values()]], "Discontinuity parameters")
    if config.test:
        parts = model.cross_entropy(config.trees("test"))
        parts["cross_entropy"] = sum(parts.values())
        print_table(list(parts), [[f"{bits:.4f}" for bits in parts.values()]], "Bits a word")
        report |= parts
    write_report(report, config.report)


def _score(config: Config) -> None:
    model = DerivationModel(config.trees("train"))
    config.write_lines(
        f"{number}\t{tree.name}\t{-sum(model.bits(tree).values()):.4f}"
        for number, tree in enumerate(config.trees("input"), 1)
    )


def _sample(config: Config) -> None:
    longest = 100 if config.longest is None else config.longest
    sampler = Sampler(DerivationModel(config.trees("train")), config.seed, longest)
    write((sampler.tree() for _ in range(config.count)), config.output)


def _latent(config: Config) -> None:
    from parsers.model.locating import local_folder
    from parsers.model.storage import load_model
    from parsers.scorers.templates.guide import TemplateGuide

    require(config.model, "model", None, "the folder of a model trained with scorer=templates")
    model = load_model(local_folder(str(config.model)))
    guide = TemplateGuide(model.scorer, config.probabilistic)
    known = tuple(model.system.inventory.tags)
    automata = {"arc_standard": ArcStandardAutomaton, "arc_eager": ArcEagerAutomaton}
    require_one_of("the model's system", model.config.system["type"], tuple(automata))
    for tag in config.tags:
        require_one_of("a tag", tag, known)
    tags = list(dict.fromkeys(config.tags or known))
    sentences = _short_sentences(config, tags) if config.test else []
    automaton = automata[model.config.system["type"]](guide, tags)
    grammar = build_grammar(automaton, config.limit, silent=config.silent is not False)
    if config.silent is None:
        grammar = grammar.without_silent(_MOST_PLAIN_RULES) or grammar
    if config.probabilistic:
        grammar = grammar.proper()
    config.write_lines(grammar.nltk_lines(config.probabilistic))
    report = {"nonterminals": len(grammar.surfaces), "rules": len(grammar.rules)}
    log.info("The grammar has {nonterminals:,} nonterminals and {rules:,} rules.".format(**report))
    if sentences:
        report |= {"sentences": len(sentences), "same_tree": _agreeing(grammar, model, sentences)}
        message = "Its only tree is the parser's for {same_tree:,} of {sentences:,} sentences."
        log.info(message.format(**report))
    write_report(report, config.report)


def _short_sentences(config: Config, tags: list[str]) -> list[Sentence]:
    if config.probabilistic:
        raise TreeshiftError("a probabilistic grammar has many trees to check", "Leave out test=.")
    longest = 10 if config.longest is None else config.longest
    short = [each for each in config.read(config.test, trees=False) if len(each) <= longest]
    usable = [each for each in short if set(each.tags) <= set(tags)]
    if not usable:
        raise TreeshiftError(
            f"no sentence has at most {longest} words and only the grammar's tags",
            "Give a tagged file as test=, more tags, or a larger longest=.",
        )
    if len(usable) < len(short):
        log.info(f"Not checking {len(short) - len(usable):,} sentences that have other tags.")
    return usable


def _agreeing(grammar: LatentGrammar, model: Any, sentences: list[Sentence]) -> int:
    from parsers.parser import Parser

    model.transforms = []  # The grammar is that of the system's own trees.
    chart, parser = ChartParser(grammar), Parser(model)
    parsed = parser.parse((each.bare(parser.gold_tags) for each in sentences), beam=1)
    return sum(
        list(map(heads_of, chart.parses(sentence.tags))) == [tree.heads]
        for sentence, tree in zip(sentences, parsed, strict=True)
    )


_TASKS: dict[str, tuple[Callable[[Config], None], str]] = {
    "extract": (_extract, "input output heads"),
    "derive": (_derive, "input sentence heads"),
    "estimate": (_estimate, "train test report heads"),
    "score": (_score, "train input output heads"),
    "sample": (_sample, "train count longest seed output heads"),
    "latent": (_latent, "model tags probabilistic silent limit test longest output report"),
}
"""Each task, with the keys that it reads."""


def run(config: Config) -> None:
    require_one_of("task", config.task, tuple(_TASKS))
    task, keys = _TASKS[config.task]
    default = Config()
    for key in sorted(Config.__annotations__.keys() - {"task", *keys.split()}):
        if getattr(config, key) != getattr(default, key):
            raise TreeshiftError(
                f"the task {config.task} does not read {key}=",
                f"Its keys are {', '.join(keys.split())}.",
            )
    task(config)
