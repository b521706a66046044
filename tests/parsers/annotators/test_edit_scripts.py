import random

import torch

from parsers.annotators.edit_scripts import Edit, EditScriptClassifier, fold, marginal_losses


def test_folding_keeps_the_length_of_every_character():
    everything = "".join(map(chr, range(0x110000)))
    assert len(fold(everything)) == len(everything)


def test_a_script_gives_the_result_that_it_was_made_from():
    chance = random.Random(0)
    for _ in range(300):
        stem, *ends = ("".join(chance.choices("abc", k=chance.randint(1, 4))) for _ in range(5))
        form, result = ends[0] + stem + ends[1], ends[2] + stem + ends[3]
        chooser = EditScriptClassifier(EditScriptClassifier.survey([(form, result)], at_least=1), 4)
        assert result in chooser.candidates(form).results


def test_only_the_scripts_that_apply_are_offered():
    assert Edit.between("gemacht", "machen") == Edit("ge", "", "t", "en")
    chooser = EditScriptClassifier(
        EditScriptClassifier.survey([("gemacht", "machen"), ("cats", "cat")], 1), 4
    )
    found = [chooser.candidates(form).results for form in ("gesagt", "sagt", "dogs", "s", "get")]
    assert found == [["sagen"], [], ["dog"], [], []]
    assert chooser.choose(torch.randn(2, 4), ["sagt", "dogs"]) == ["sagt", "dog"]


def test_a_form_is_cut_to_a_known_result_unless_only_itself_made_that_known():
    chooser = EditScriptClassifier({"edits": [], "endings": []}, 4, {"ev": [("evde", "NOUN")]})
    assert chooser.candidates("evlerimizden").results == ["ev"]
    assert chooser.candidates("evde").results == []


def test_a_joint_reaches_a_known_result_under_an_ending_that_no_script_has():
    pairs = [("kitabında", "kitap"), ("hesabını", "hesap")]
    vocabulary = EditScriptClassifier.survey(pairs, at_least=1)
    lexicon = {"dolap": [("dolap", "NOUN")]}
    assert EditScriptClassifier(vocabulary, 4, lexicon).candidates("dolabımızdan").results == []
    vocabulary["joints"] = EditScriptClassifier.survey_joints(pairs, at_least=2)
    chooser = EditScriptClassifier(vocabulary, 4, lexicon)
    assert chooser.choose(torch.randn(2, 4), ["dolabımızdan", "şarabımız"]) == [
        "dolap",
        "şarabımız",
    ]


def test_right_answers_share_their_probability():
    scores = torch.tensor([[0.2, 0.3, 0.5], [0.1, 0.1, 0.8]]).log()
    loss = marginal_losses(scores, [[True, False, True], [False]]).sum()
    torch.testing.assert_close(loss, -torch.tensor(0.7).log())


def test_scores_beyond_a_rows_answers_do_not_count():
    scores = torch.tensor([[0.1, 0.3, 0.6], [0.2, 0.3, 0.5]]).log()
    losses = marginal_losses(scores, [[True, False], []])
    torch.testing.assert_close(losses, -torch.tensor([0.25, 1]).log())
