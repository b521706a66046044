"""The schedule of the learning rate, for the parser and for the parts that are trained alone."""


def rate_share(progress: float, warmup: float) -> float:
    """The share of the peak rate to use when `progress` of the budget is spent.

    It rises linearly from 0 over the first `warmup` of the budget, then falls linearly to 0.
    """
    if progress < warmup:
        return progress / warmup
    return max((1 - progress) / (1 - warmup), 0)
