"""The rules by which stored files are checked."""

import numpy as np
import pytest

from voidcosmo.support import schema

SHAPE = {
    "name": schema.text,
    "rows": schema.integer(1),
    "grid": schema.numbers(None, 2, above=0),
    "steps": [{"kind": schema.one_of("a", "b"), "done": schema.flag}],
    "limit": schema.Optional(schema.nullable(schema.number(least=0, most=1))),
    "counts": schema.table_of(schema.either(schema.text, schema.integer())),
}
GOOD = {
    "name": "x",
    "rows": 2,
    "grid": [[1, 2.5]],
    "steps": [{"kind": "a", "done": True}],
    "counts": {"kept": 3, "lost": "all"},
}


@pytest.mark.parametrize(
    "change, message",
    [
        ({"name": 3}, "name must be text, not 3"),
        ({"rows": True}, "rows must be a whole number of at least 1"),
        ({"rows": 0}, "rows must be"),
        ({"grid": [[1, np.nan]]}, "grid must be n × 2 finite numbers above 0"),
        ({"grid": [[1, 2], [3]]}, "grid must be"),
        ({"grid": [[1, "2"]]}, "grid must be"),
        ({"grid": [[1, 10**400]]}, "grid must be"),
        ({"grid": [1] * 1000}, "grid must be"),
        ({"steps": [{"kind": "c", "done": True}]}, r"steps\[0\].kind must be 'a' or 'b'"),
        ({"steps": [{"kind": "a"}]}, r"steps\[0\].done is missing"),
        ({"limit": 2}, "at least 0 and at most 1"),
        ({"counts": {"kept": 0.5}}, "counts.kept must be"),
        ({"extra": 1}, "extra is no part of the format"),
    ],
)
def test_a_wrong_entry_is_named_briefly(change, message):
    schema.check_schema(GOOD | {"limit": None}, SHAPE, "Write it again.")
    with pytest.raises(ValueError, match=message + ".*Write it again.$") as caught:
        schema.check_schema(GOOD | change, SHAPE, "Write it again.")
    assert len(str(caught.value)) < 160
