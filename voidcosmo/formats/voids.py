"""From tables to voids."""

from dataclasses import dataclass

from ..catalogues.from_table import void_fields
from ..catalogues.record import Record
from ..catalogues.source import Source
from ..catalogues.stamp import read_stamp
from ..catalogues.tracers import Tracers
from ..catalogues.voids import Voids
from ..geometry.sky import check_sky
from ..support.checks import naming
from ..tables.columns import Columns
from ..tables.convert import Loader, Units
from ..tables.roles import void_roles
from ..tables.statements import take_remarks
from ..tables.table import Table
from .choice import Choice
from .detect import Input, open_table
from .finders.layouts import recognise_finder, voidfinder_redshifts, zobov_voids
from .joining import Contents, join, read_each

USUAL_TABLES = ("VOIDS", "MAXIMALS", "voids")


@dataclass
class VoidOptions:
    """See `read_voids`."""

    columns: Columns | None = None
    length_unit: str | None = None
    h: float | None = None
    tracers: Tracers | None = None
    table: str | int | None = None


@dataclass
class _VoidContents(Contents):
    record: Record | None = None


def recognise_voids(table: Table, columns: Columns | None) -> Record | None:
    """Take up a layout of ours or of a finder's, or else the header's remarks."""
    record = read_stamp(table)
    if not table.known_layout and not recognise_finder(table, by_name_only=columns is not None):
        take_remarks(table, table.remarks)
        if table.facts.caveat:
            table.note(table.facts.caveat)
    return record


def _contents(table: Table, options: VoidOptions, units: Units) -> _VoidContents:
    record = recognise_voids(table, options.columns)
    if table.facts.instead:
        with open_table(table.facts.instead) as other:
            contents = _contents(other, options, units)
        contents.paths += [path for path in table.paths if path not in contents.paths]
        return contents
    if table.format == "ZOBOV":
        if options.length_unit is not None:
            table.note("length_unit has no effect on ZOBOV's list, which holds no lengths.")
        return _VoidContents(zobov_voids(table, options.tracers), table.paths)
    loader = Loader(table, void_roles(table, options.columns), units)
    columns = loader.load()
    rows = len(next(iter(columns.values())))
    if table.facts.promised_rows not in (None, rows):
        if table.paths:
            raise ValueError(
                f"its header promises {table.facts.promised_rows} voids, but it has {rows}. "
                "It was cut short or edited: write it again."
            )
        record = None  # It describes the whole catalogue.
    if (redshifts := voidfinder_redshifts(table, loader.factors.get("x", 1.0))) is not None:
        columns["redshift"] = redshifts
    if "ra" in columns and rows:
        check_sky(columns["ra"], columns["dec"], columns.get("redshift"))
    return _VoidContents(columns, table.paths, loader.box(), record=record)


def load_voids(given: Input, options: VoidOptions) -> Voids:
    """As `read_voids`, but silent about an unused h, which the tracers may need."""
    units, choice = Units(options.length_unit, options.h), Choice(options.table, USUAL_TABLES)
    parts = read_each(given, lambda table: _contents(table, options, units), choice)
    if len(parts) > 1 and (cleaned := [part for part in parts if part.record]):
        raise ValueError(
            f"{cleaned[0]}: a cleaned catalogue cannot be joined to others, since its record "
            "describes its own volume. Make each a sample."
        )
    contents = join(parts)
    source = Source(tuple(map(str, contents.paths)), contents.box, used_h=units.used_h)
    with naming(source):
        return Voids(**void_fields(contents.columns), record=parts[0].record, source=source)  # type: ignore[arg-type]
