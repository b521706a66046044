import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser

from parsers.runtime.overrides import quoted_override
from tests.support import treeshift


def parsed(argument, sweeps=False):
    return OverridesParser.create().parse_override(quoted_override(argument, sweeps))


@pytest.mark.parametrize(
    ("argument", "value"),
    [
        ("input=é (1),b.txt", "é (1),b.txt"),
        ("input=[ab]*.txt", "[ab]*.txt"),
        ("input=[a b,é(1,2), 'c,d',it's]", ["a b", "é(1,2)", "c,d", "it's"]),
        ("output=[a,b]", "[a,b]"),
        ("data.dev=null", None),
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


@pytest.mark.parametrize("key", ["epochs", "trainer.epochs"])
def test_an_added_key_that_nothing_reads_gets_a_warning(key):
    result = treeshift("train", f"+{key}=3", "++trainer.max_epochs=2", "data.train=absent.conllu")
    assert f"train has no key {key}," in result.err
    assert "no key trainer.max_epochs" not in result.err
