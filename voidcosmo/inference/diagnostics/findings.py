"""A reason not to trust a result. The command line imports this, so it imports nothing slow."""

from collections.abc import Sequence

# A kind, such as "poor-fit", and a message that says what to do.
Finding = tuple[str, str]
# The parameters that void counts are meant to measure.
MAIN = ("omegam", "sigma8")


class FitWarning(UserWarning):
    """The category under which `Analysis.run` raises each of a result's warnings.

    The message begins with the warning's kind, in square brackets.

    Examples
    --------
    Stop a script at the first doubtful fit:

    >>> warnings.simplefilter("error", vc.FitWarning)
    """


def subject_of(labels: Sequence[str], number: int) -> str:
    """How a message names a sample."""
    return f"Sample {labels[number]}" if len(labels) > 1 else "The sample"
