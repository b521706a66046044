"""Generated sentences of an invented language with cases, and their enhanced graphs."""

import random

from treebanks import DependencyTree

ENDINGS = {"Nom": "a", "Acc": "u", "Gen": "y", "Loc": "e"}
PREPOSITIONS = {"vo": "Loc", "pri": "Loc", "iz": "Gen", "čez": "Acc", "na kraji": "Gen"}


def table(text):
    """A tree from rows of ID, FORM, LEMMA, UPOS, FEATS, HEAD, DEPREL and DEPS."""
    words, lines = [], []
    for number, form, lemma, upos, feats, head, deprel, deps in map(str.split, text.splitlines()):
        if number.isdigit():
            words.append((form, lemma, upos, feats, int(head), deprel, deps))
        else:
            lines.append((len(words), "\t".join([number, form, *"______", deps, "_"])))
    names = "words", "lemmas", "upos", "feats", "heads", "deprels", "deps"
    columns = dict(zip(names, map(list, zip(*words, strict=True)), strict=True))
    comments = [" sent_id = 1", f" text = {' '.join(columns['words'])}"]
    return DependencyTree(**columns, extra_lines=lines, comments=comments)


class _Sentence:
    def __init__(self, chance, prepositions, endings):
        self.chance, self.prepositions, self.endings = chance, prepositions, endings
        self.rows = {}

    def add(self, form, upos, feats="_", lemma=None):
        number = sum("." not in str(each) for each in self.rows) + 1
        self.rows[number] = {"start": f"{form} {lemma or form} {upos} {feats}", "deps": []}
        return number

    def attach(self, head, word, deprel, suffix=""):
        self.rows[word]["arc"] = f"{head} {deprel}"
        self.edge(head, word, deprel + suffix)

    def edge(self, head, word, label):
        self.rows[word]["deps"].append((head, label))

    def move(self, word, head, label):
        self.rows[word]["deps"] = [(head, label)]

    def noun(self, case):
        stem = self.chance.choice(["rib", "gor", "lip", "sov", "knig"])
        return self.add(stem + self.endings[case], "NOUN", f"Case={case}", f"{stem}a")

    def verb(self):
        return self.add(self.chance.choice(["vidi", "nosi", "hvali"]), "VERB", "VerbForm=Fin")

    def oblique(self, verb):
        phrase, case = self.chance.choice(list(self.prepositions.items()))
        first, *rest = (self.add(form, "ADP", lemma=form[:3]) for form in phrase.split())
        for word in rest:
            self.attach(first, word, "fixed")
        noun = self.noun(case)
        self.attach(noun, first, "case")
        marker = phrase.replace(" ", "_") if rest else phrase[:3]
        self.attach(verb, noun, "obl", f":{marker}:{case.lower()}")

    def build(self, kind):
        subject, verb = self.noun("Nom"), self.verb()
        self.attach(0, verb, "root")
        self.attach(verb, subject, "nsubj")
        if kind == "control":
            infinitive = self.add("spati", "VERB", "VerbForm=Inf")
            self.attach(verb, infinitive, "xcomp")
            self.edge(infinitive, subject, "nsubj:xsubj")
        else:
            self.attach(verb, thing := self.noun("Acc"), "obj")
        if kind == "coordination":
            conjunction, second = self.add("in", "CCONJ"), self.verb()
            self.attach(second, conjunction, "cc")
            self.attach(verb, second, "conj", ":in")
            self.edge(second, subject, "nsubj")
        elif kind == "relative":
            pronoun, clause = self.add("ki", "PRON", "PronType=Rel"), self.verb()
            self.attach(thing, clause, "acl:relcl")
            self.attach(clause, pronoun, "nsubj")
            self.move(pronoun, thing, "ref")
            self.edge(clause, thing, "nsubj")
        elif kind == "gapping":
            conjunction, promoted = self.add("pa", "CCONJ"), self.noun("Nom")
            self.rows[empty := f"{promoted}.1"] = {"start": "_ _ _ _", "arc": "_ _", "deps": []}
            self.edge(verb, empty, "conj:pa")
            self.attach(promoted, conjunction, "cc")
            self.attach(verb, promoted, "conj")
            self.attach(promoted, orphan := self.noun("Acc"), "orphan")
            for word, label in (conjunction, "cc"), (promoted, "nsubj"), (orphan, "obj"):
                self.move(word, empty, label)
        else:
            self.oblique(verb)
        self.attach(verb, self.add(".", "PUNCT"), "punct")
        return table("\n".join(map(self._line, self.rows.items())))

    @staticmethod
    def _line(item):
        number, row = item
        deps = "|".join(f"{head}:{label}" for head, label in sorted(row["deps"]))
        return f"{number} {row['start']} {row['arc']} {deps}"


def treebank(size, seed=0, prepositions=PREPOSITIONS, endings=ENDINGS):
    chance = random.Random(seed)
    kinds = "plain", "control", "coordination", "relative", "gapping"
    trees = [_Sentence(chance, prepositions, endings).build(kinds[n % 5]) for n in range(size)]
    for number, tree in enumerate(trees, 1):
        tree.comments[0] = f" sent_id = {number}"
    return trees
