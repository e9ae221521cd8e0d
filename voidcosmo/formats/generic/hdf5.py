"""HDF5 tables: a group of columns, a compound or two-dimensional dataset, or a pandas frame."""

import functools
import pickletools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from ...support.checks import Array
from ...tables.arrays import Stored, array_table, vector_prefix
from ...tables.memory import is_metadata
from ...tables.names import plain
from ...tables.statements import as_text, take_metadata
from ...tables.table import Table
from ..choice import Choice
from .ecsv import take_yaml
from .hdf5_file import attributes, check_stored, open_hdf5, unit_attribute
from .numpy_files import is_own_table

HEADERS = ("header", "parameters", "cosmology", "units", "meta", "metadata")
MOST_GROUPS = 1000


@dataclass(frozen=True)
class _Place:
    """Where an array is: a dataset, perhaps one field of it, and perhaps one column of that."""

    dataset: str
    field: str | None = None
    column: int | None = None

    def select(self, values: Array) -> Array:
        values = values if self.field is None else values[self.field]
        return values if self.column is None else values[:, self.column]

    def stored(self, dataset: h5py.Dataset) -> Stored:
        empty = self.select(np.empty((0, *dataset.shape[1:]), dataset.dtype))
        return Stored((len(dataset), *empty.shape[1:]), empty.dtype)


Places = dict[str, _Place]


def _datasets(group: h5py.Group) -> dict[str, h5py.Dataset]:
    items = {name: group.get(name) for name in group}
    return {n: i for n, i in items.items() if isinstance(i, h5py.Dataset) and i.shape is not None}


def _facts(group: h5py.Group) -> dict[str, object]:
    small = {name: d[()] for name, d in _datasets(group).items() if is_metadata(name, d.shape)}
    return attributes(group) | small


def _surroundings(item: h5py.Group | h5py.Dataset) -> list[h5py.Group]:
    """The groups whose metadata bears on a table, from the furthest to the nearest."""
    group = item if isinstance(item, h5py.Group) else item.parent
    outer = [] if group.name == "/" else _surroundings(group.parent)
    headers = [group.get(name) for name in group if plain(name) in HEADERS]
    return [*outer, *(header for header in headers if isinstance(header, h5py.Group)), group]


def _pickled_names(raw: object) -> list[str]:
    """pandas pickles a list of names. Only the text in it is looked at, and nothing is run."""
    try:
        return [text for _, text, _ in pickletools.genops(bytes(raw)) if isinstance(text, str)]  # type: ignore[call-overload]
    except (ValueError, TypeError):
        raise ValueError("pandas' column names are damaged. Write the file again.") from None


def _pandas_places(group: h5py.Group) -> Places:
    places = {}
    if as_text(group.attrs["pandas_type"]) == "frame_table":
        rows = group["table"]
        for field in rows.dtype.names[1:]:
            if not field.startswith("values_block_"):
                places[field] = _Place(rows.name, field)
                continue
            names = _pickled_names(rows.attrs[f"{field}_kind"])
            places |= {name: _Place(rows.name, field, n) for n, name in enumerate(names)}
        return places
    for block in range(int(group.attrs["nblocks"])):
        values = group[f"block{block}_values"]
        # Blocks of text are pickles, and dates are no numbers.
        if values.ndim == 2 and values.dtype.kind in "fiub" and "value_type" not in values.attrs:
            names = [as_text(name) or str(name) for name in group[f"block{block}_items"][()]]
            places |= {name: _Place(values.name, None, n) for n, name in enumerate(names)}
    order = [as_text(name) or str(name) for name in group["axis0"][()]]
    return {name: places[name] for name in order if name in places}


def _is_frame(item: h5py.HLObject) -> bool:
    return as_text(item.attrs.get("pandas_type")) in ("frame", "frame_table")


def _places(item: h5py.Group | h5py.Dataset) -> Places:
    if isinstance(item, h5py.Dataset):
        fields = item.dtype.names
        whole = {item.name.rpartition("/")[2]: _Place(item.name)}
        return {field: _Place(item.name, field) for field in fields} if fields else whole
    if _is_frame(item):
        return _pandas_places(item)
    datasets = _datasets(item).items()
    return {name: _Place(d.name) for name, d in datasets if not is_metadata(name, d.shape)}


def _table(path: Path, item: h5py.Group | h5py.Dataset) -> Table:
    file, places, checked = item.file, _places(item), set[str]()

    def read(names: Sequence[str], rows: slice) -> Mapping[str, Array]:
        with open_hdf5(path) as file:
            needed = {places[name].dataset for name in names}
            for name in needed - checked:
                check_stored(file[name])
                checked.add(name)
            loaded = {name: file[name][rows] for name in needed}
        return {name: places[name].select(loaded[places[name].dataset]) for name in names}

    stored = {name: place.stored(file[place.dataset]) for name, place in places.items()}
    alone = {
        name: place.dataset for name, place in places.items() if place == _Place(place.dataset)
    }
    units = {name: unit_attribute(file[dataset]) for name, dataset in alone.items()}
    # One bare array may hold several quantities, which its attributes are left to sort out.
    bare = len(stored) == 1 and vector_prefix(next(iter(stored))) is None
    table = array_table([path], "HDF5 table", stored, read, None if bare else units)
    for group in _surroundings(item):
        take_metadata(table, _facts(group))
    if isinstance(item, h5py.Dataset):
        take_metadata(table, attributes(item))
        if (meta := file.get(f"{item.name}.__table_column_meta__")) is not None:
            take_yaml(table, "\n".join(line.decode("utf-8", "replace") for line in meta[()]))
    elif len(alone) == 1:
        take_metadata(table, attributes(file[next(iter(alone.values()))]))
    return table


def _candidates(path: Path, file: h5py.File) -> dict[str, Callable[[], Table]]:
    found, groups, seen = [], [file], {file.id}
    for group in groups:
        if _is_frame(group):
            found.append(group)
            continue
        datasets = {n: d for n, d in _datasets(group).items() if not is_metadata(n, d.shape)}
        whole = [d for n, d in datasets.items() if is_own_table(n, d.shape, d.dtype)]
        if any(d.dtype.kind in "fiub" and d not in whole for d in datasets.values()):
            found.append(group)
        found += whole
        for name in group:
            inner = group.get(name)
            if isinstance(inner, h5py.Group) and inner.id not in seen and len(seen) < MOST_GROUPS:
                seen.add(inner.id)
                groups += [inner] * (plain(name) not in HEADERS and inner.file == file)
    return {item.name[1:] or "/": functools.partial(_table, path, item) for item in found}


def hdf5_table(path: Path, file: h5py.File, choice: Choice) -> Table:
    candidates = _candidates(path, file)
    if isinstance(choice.name, str) and (named := file.get(choice.name or "/")) is not None:
        if isinstance(named, h5py.Dataset) and named.ndim == 2:
            candidates[named.name[1:]] = functools.partial(_table, path, named)
        # A group that holds just one table stands for it.
        inside = [name for name in candidates if f"/{name}".startswith(f"{named.name}/")]
        if named.name[1:] not in candidates and len(inside) == 1:
            choice = Choice(inside[0])
    return choice.preferring_top(candidates)
