import torch

from systems.tensors import BUCKETS, Stack, bucket, constant


def test_distances_fall_into_the_buckets_that_saved_models_were_trained_on():
    assert bucket(torch.arange(13)).tolist() == [0, 1, 2, 3, 4, 5, 5, 6, 6, 6, 6, 7, 7]
    assert bucket(torch.tensor(10_000)) == BUCKETS - 1


def test_equal_constants_of_different_types_keep_their_types():
    cpu = torch.device("cpu")
    for value in 1, 1.0, True:
        for values in value, (value,), ((value, value),):
            assert constant(values, cpu).dtype == torch.tensor(value).dtype


def test_truncating_shortens_only_the_marked_stacks_and_never_lengthens_one():
    stack = Stack.of_words(torch.tensor([3, 3, 1]), 3)
    stack.truncate(torch.tensor([1, 1, 2]), torch.tensor([True, False, True]))
    assert stack.contents(3).tolist() == [[3, -1, -1], [3, 2, 1], [1, -1, -1]]
