"""Epochs: whoever has heard of one auctioneer takes nothing more from an earlier one."""

LAST_EPOCH = 2**30  # An attempt's number holds its epoch, and must fit 63 bits.


def is_deposed(epoch: int, by: int) -> bool:
    """Whether the auctioneer of `epoch` has been replaced, given that `by` exists."""
    return epoch < by < LAST_EPOCH


def admits(epoch: int, latest: int) -> bool:
    """Whether to listen to `epoch`, for one that knows of `latest`."""
    return 0 <= epoch < LAST_EPOCH and not is_deposed(epoch, latest)


def is_newer(version: tuple[int, int], known: tuple[int, int]) -> bool:
    """A version is an epoch and a count, which means nothing outside its epoch."""
    return admits(version[0], known[0]) and (version[0] != known[0] or version[1] > known[1])
