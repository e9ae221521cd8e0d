"""A reason not to trust a result."""

# A kind, such as "poor-fit", and a message that says what to do.
Finding = tuple[str, str]
# The parameters that void counts are meant to measure.
MAIN = ("omegam", "sigma8")
