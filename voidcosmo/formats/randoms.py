"""A survey's randoms, a chunk at a time, since there can be more than memory holds."""

import functools
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from ..catalogues.repeats import check_apart, fingerprints
from ..catalogues.source import Source
from ..catalogues.tracers import SkyTracers, Tracers
from ..support.checks import Array, naming
from ..tables.columns import Columns
from ..tables.convert import Loader, Units
from ..tables.roles import tracer_roles
from ..tables.table import CHUNK_ROWS, Part, Table
from ..tables.weights import WeightOption, choose_weights, option_for_randoms
from .choice import Choice
from .detect import Input, each_input, hold_table
from .generic.text import CHUNK as TEXT_CHUNK
from .joining import check_same_roles
from .read import read_sky
from .tracers import take_text_header

Chunk = Callable[[], SkyTracers]
CHUNK = Source(whole=False)


@dataclass(frozen=True)
class Randoms:
    """`chunks()` yields, in a fixed order, functions that each load some rows on any thread.

    `rows` is an estimate for text.
    """

    source: Source
    rows: int
    has_redshifts: bool
    chunks: Callable[[], Iterator[Chunk]]


def _in_memory(randoms: SkyTracers) -> Randoms:
    def load(start: int) -> SkyTracers:
        columns = (randoms.ra, randoms.dec, randoms.redshift, randoms.weights)
        some = (
            None if values is None else values[start : start + CHUNK_ROWS] for values in columns
        )
        return SkyTracers(*some, source=CHUNK)  # type: ignore[arg-type]

    def chunks() -> Iterator[Chunk]:
        return (functools.partial(load, start) for start in range(0, len(randoms), CHUNK_ROWS))

    return Randoms(randoms.source, len(randoms), randoms.redshift is not None, chunks)


def _load(loader: Loader, part: Part) -> SkyTracers:
    with naming(loader.table.name):
        loaded: dict[str, Array] = loader.convert(part())
        return SkyTracers(
            loaded["ra"], loaded["dec"], loaded.get("redshift"), loaded.get("weight"), source=CHUNK
        )


def _chunks(loaders: list[Loader]) -> Iterator[Chunk]:
    for loader in loaders:
        assert loader.table.parts
        with naming(loader.table.name):
            for part in loader.table.parts(loader.wanted):
                yield functools.partial(_load, loader, part)


def _loader(table: Table, columns: Columns | None, weights: WeightOption | None) -> Loader:
    take_text_header(table)
    roles, given = tracer_roles(table, columns, sky=True)
    option = None if "weight" in given else option_for_randoms(table, weights)
    return Loader(table, roles, Units(), choose_weights(table, option, given, roles))


def _start(loader: Loader) -> tuple[Array, int]:
    """Fingerprints of the first rows, and how many rows there are."""
    table = loader.table
    if (load := next(_chunks([loader]), None)) is None:
        raise ValueError("there are no randoms in it. Check the path.")
    first = load()
    rows = table.rows or max(
        round(len(first) * table.paths[0].stat().st_size / TEXT_CHUNK), len(first)
    )
    return fingerprints([first.ra[:1000], first.dec[:1000]]), rows


@contextmanager
def open_randoms(
    source: SkyTracers | Input,
    columns: Columns | None = None,
    weights: WeightOption | None = None,
    table: str | int | None = None,
) -> Iterator[Randoms]:
    """Randoms from files, a table or `SkyTracers`, by the rules of `read_tracers`.

    `weights` and `table` are those of the galaxies, and apply as far as the randoms have them.
    """
    if isinstance(source, SkyTracers | Tracers):
        yield _in_memory(read_sky(source))
        return
    with ExitStack() as files:
        loaders, starts, said = [], [], set[str]()
        for each in each_input(source):
            opened = files.enter_context(hold_table(each, choice=Choice(table, required=False)))
            opened.said = said
            with naming(opened.name):
                loaders.append(_loader(opened, columns, weights))
                starts.append(_start(loaders[-1]))
        names = [loader.table.name for loader in loaders]
        roles = [
            {role.replace("cz", "redshift") for role in loader.roles}
            | ({"weight"} if loader.weights.columns else set())
            for loader in loaders
        ]
        check_same_roles(roles, names)
        check_apart([sample for sample, _ in starts], names)
        paths = tuple(str(path) for loader in loaders for path in loader.table.paths)
        rows = sum(rows for _, rows in starts)
        yield Randoms(Source(paths), rows, "redshift" in roles[0], lambda: _chunks(loaders))
