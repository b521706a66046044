import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser

from parsers.commands import parse
from parsers.runtime.overrides import quoted_override
from parsers.runtime.schema import declared_keys
from parsers.training.config import TrainConfig
from tests.support import treeshift


def parsed(argument, sweeps=False):
    keys = declared_keys(parse.Config) | declared_keys(TrainConfig)
    return OverridesParser.create().parse_override(quoted_override(argument, keys, sweeps))


@pytest.mark.parametrize(
    ("argument", "value"),
    [
        ("input=é (1),b.txt", "é (1),b.txt"),
        ("input=[ab]*.txt", "[ab]*.txt"),
        ("input=[a b,é(1,2), 'c,d',it's]", ["a b", "é(1,2)", "c,d", "it's"]),
        ("output=[a,b]", "[a,b]"),
        ("data.dev=null", None),
        ("segmenter.text=[Données/a,b]", ["Données/a", "b"]),
        ("tracker.name=essai nº 2", "essai nº 2"),
        ("compile=false", False),
    ],
)
def test_a_path_is_taken_as_typed(argument, value):
    assert parsed(argument).value() == value


@pytest.mark.parametrize(
    ("argument", "count"),
    [
        ("data.train=é.conllu,b c.conllu", 2),
        ("data.train=[a,b],[c,d],e", 3),
        ("encoder.name=choice(x/a,x/b)", 2),
        ("system.reductions=la(2,1) ra(2,1),la(3,1)", 2),
        ("data.train='a,b'", 0),
        ("output=a,b", 0),
    ],
)
def test_commas_part_the_values_of_a_sweep(argument, count):
    override = parsed(argument, sweeps=True)
    assert len(list(override.sweep_iterator()) if override.is_sweep_override() else []) == count


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("train +epochs=3", "Did you mean trainer.max_epochs?"),
        ("train ++trainer.epochs=3", "no key 'trainer.epochs'"),
        ("parse model=m input=- +beam=8", "Did you mean search.beam?"),
        ("train +folder=absent data.train=${folder}/a", "absent/a: no such file"),
        ("train lexicon=Données/x.txt", "Données/x.txt"),
        ("train data.train=", "data.train= has an empty value"),
        ("train data.train=''", "data.train= has an empty value"),
        ("train data.train=[]", "data.train= has an empty value"),
        ("train data.train=[a,]", "data.train= has an empty value"),
        ("train init=${oc.env:EMPTY}", "init= has an empty value"),
        ("train -m data.dev=a,", "data.dev= has an empty value"),
        ("train experiment=", "experiment= has an empty value"),
        ("evaluate gold=a pred=b +samples=", "samples= has an empty value"),
        ("train -m data.train=glob(*)", "List the values"),
        ("train -m data=ud data.treebank=glob(*)", "Give its folder as data.root="),
        ("train -m system=glob(none*)", "no value to try"),
        ("train -m seed=range(3,1)", "no value to try"),
        ("train hydra.run.dir=elsewhere", "only of use in a sweep"),
        ("grammar extract input=a report=b", "does not read report="),
        ("parse model=m input=- weights=[2]", "for a blend"),
    ],
)
def test_a_typed_key_is_obeyed_or_refused(tmp_path, monkeypatch, command, message):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("EMPTY", "")
    treeshift(*command.split()).fails(message)
    assert not list(tmp_path.iterdir())
