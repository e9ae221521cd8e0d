"""Typed records, and what is said of a damaged one."""

import json
from dataclasses import dataclass
from typing import Annotated, Literal, TypedDict

import numpy as np
import pytest

from voidcosmo.support.checks import Array
from voidcosmo.support.records import Count, Format, Fraction, Numbers


class Step(TypedDict):
    kind: Literal["a", "b"]
    size: float


@dataclass(frozen=True)
class Toy:
    rows: Count
    grid: Annotated[Array, Numbers(None, 2, above=0)]
    steps: tuple[Step, ...]
    limit: Fraction | None = None
    sizes: dict[str, list[float]] | None = None
    spare: Annotated[Array | None, Numbers(3)] = None

    def contradiction(self):
        return None if self.rows == len(self.grid) else "rows must match grid"


def renamed(entries):
    return {"rows" if key == "lines" else key: value for key, value in entries.items()}


FILE = Format("toy", 3, "Write it again.", {1: renamed})
GOOD = {"rows": 1, "grid": [[1, 2]], "steps": [{"kind": "a", "size": 1}]}


@pytest.mark.parametrize(
    "change, message",
    [
        ({"rows": True}, "rows: expected int, got bool"),
        ({"rows": 10**400}, "rows: expected int <="),
        ({"rows": 2}, "rows must match grid"),
        ({"grid": [[1, -2]]}, "grid must be n × 2 finite numbers above 0"),
        ({"grid": [1] * 1000}, "grid must be n × 2"),
        ({"grid": [[1, np.nan]]}, "grid: expected an array of finite numbers"),
        ({"grid": [[1, 2], [3]]}, "grid: expected rows of one length"),
        ({"grid": [[1, "2"]]}, "grid: expected"),
        ({"grid": [[1, 10**400]]}, "grid: expected"),
        ({"grid": None}, "grid: expected"),
        ({"spare": [1]}, "spare must be 3 finite numbers"),
        ({"steps": [{"kind": "c" * 500, "size": 1}]}, r"steps\[0\].kind: invalid"),
        ({"steps": [{"kind": "a"}]}, r"steps\[0\].size is missing"),
        ({"steps": [{"kind": "a", "size": np.inf}]}, r"steps\[0\].size must be a finite"),
        ({"steps": [{"kind": "a", "size": 10**400}]}, r"steps\[0\].size"),
        ({"steps": [{"kind": "a", "size": 1, "x": 1}]}, r"steps\[0\].x is no part"),
        ({"sizes": {"a": [np.nan]}}, r"sizes.a\[0\] must be a finite"),
        ({"limit": 2}, "limit: expected float <= 1"),
        ({"limti": 1}, "limti is no part of the format"),
    ],
)
def test_a_wrong_entry_is_named_briefly(tmp_path, change, message):
    (path := tmp_path / "toy.json").write_text(json.dumps(FILE.encode(GOOD | change)))
    whole = f"toy.json: the file is damaged: {message}.*Write it again.$"
    with pytest.raises(ValueError, match=whole) as caught:
        FILE.read(path, Toy)
    assert len(str(caught.value)) < len(str(path)) + 160


def test_a_record_comes_back_as_it_was_written(tmp_path):
    FILE.write(path := tmp_path / "toy.json", FILE.decode(FILE.encode(GOOD), Toy))
    toy = FILE.read(path, Toy)
    assert toy.grid.dtype == float and toy.grid.tolist() == [[1, 2]]
    assert toy.steps == ({"kind": "a", "size": 1},) and toy.spare is None


def test_older_versions_are_migrated_and_newer_ones_refused():
    old = {"format": "toy", "version": 1, "lines": 1, "grid": [[1, 2]], "steps": []}
    assert FILE.decode(old, Toy).rows == 1
    with pytest.raises(ValueError, match="rows is missing"):
        FILE.decode(old | {"version": 2}, Toy)
    with pytest.raises(ValueError, match="Upgrade voidcosmo"):
        FILE.decode(old | {"version": 4}, Toy)
