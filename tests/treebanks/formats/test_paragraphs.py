from treebanks import Sentence
from treebanks.formats.raw import text_of


def test_newpar_in_misc_is_a_paragraph_break():
    multiword = "\t".join(["1-2", "del", *"_" * 7, "NewPar=Yes"])
    sentences = [
        Sentence(["Bring", ":", "rope"], misc=["SpaceAfter=No", "_", "NewPar=Yes"]),
        Sentence(["Go", "!"], misc=["NewPar=Yes", "_"], comments=[" text = Go!"]),
        Sentence(["de", "el"], extra_lines=[(0, multiword)]),
    ]
    assert "".join(text_of(sentences)) == "Bring:\n\nrope \n\nGo! \n\ndel "
