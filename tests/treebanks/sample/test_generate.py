from tests.support import sample
from tests.treebanks.sample.generate import main as generate
from treebanks import read


def test_the_sample_is_what_its_generator_writes(tmp_path):
    generate(tmp_path)
    for extension in "conllu", "mrg", "export":
        assert list(read(tmp_path / f"dev.{extension}")) == sample(extension, "dev")
