"""Which columns weight the rows."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..support.checks import Array
from .columns import Column, Roles, ambiguous, best_fits, column_number, listed, ranks
from .names import looks_like_weight, plain
from .table import Table

WeightOption = Column | Sequence[Column]
# Reid et al. (2016), MNRAS 455, 1553; and Ross et al. (2020), MNRAS 498, 2354.
SDSS_COLUMNS = ("WEIGHT_SYSTOT", "WEIGHT_CP", "WEIGHT_NOZ")


@dataclass(frozen=True)
class Weights:
    """The product of some columns, or BOSS's combination of three. `why` they were chosen."""

    columns: tuple[int, ...] = ()
    why: str = ""
    boss: bool = False

    def combine(self, values: Array) -> Array | None:
        """From the loaded columns, in the order of `columns`."""
        if self.boss:
            systematic, close_pairs, failures = values.T.astype(float)
            return systematic * (close_pairs + failures - 1)
        if len(self.columns) > 1:
            return values.prod(axis=1, dtype=float)
        return values[:, 0] if self.columns else None

    def formula(self, table: Table) -> str:
        labels = [table.label(number) for number in self.columns]
        return "{} × ({} + {} − 1)".format(*labels) if self.boss else " × ".join(labels)

    def describe(self, table: Table) -> str:
        return f"{self.formula(table) or 'none'}: {self.why}"


def _has(table: Table, names: Sequence[Column]) -> bool:
    labels = {plain(label) for label in (*table.labels, *(table.names or []))}
    return all(isinstance(name, str) and plain(name) in labels for name in names)


def _word(option: WeightOption | None) -> str | None:
    return option.lower() if isinstance(option, str) else None


def _as_list(option: WeightOption) -> Sequence[Column]:
    return option if isinstance(option, list | tuple) else [option]  # type: ignore[list-item]


def _asked_for(table: Table, option: WeightOption) -> Weights:
    word = _word(option)
    if word == "none":
        return Weights((), "as asked")
    if word in ("boss", "eboss") and not _has(table, SDSS_COLUMNS):
        raise ValueError(
            f"weights={word!r} needs the columns {', '.join(SDSS_COLUMNS)}. "
            "Name the weight columns instead, or give weights='none'."
        )
    names = SDSS_COLUMNS if word in ("boss", "eboss") else _as_list(option)
    if not names or not all(isinstance(name, str) or hasattr(name, "__index__") for name in names):
        raise ValueError("weights must be 'boss', 'eboss', 'none', a column, or a list of columns")
    columns = tuple(column_number(table, name) for name in names)
    if len(set(columns)) < len(columns):
        raise ValueError("weights names one column twice")
    return Weights(columns, "as asked", boss=word == "boss")


def _is_fkp(table: Table, number: int) -> bool:
    return "fkp" in table.label(number).lower()


def _by_name(table: Table, taken: Sequence[int], user_chose: bool) -> Weights:
    """Use a column that is plainly the weight, and mention any other that might be."""
    if table.default_weight is not None:
        return Weights((table.default_weight,), table.reasons["weights"])
    best = best_fits(ranks(table, "weight", taken))
    if len(best) > 1 and not user_chose:
        raise ambiguous(table, "weight", best)
    used = best if len(best) == 1 and not _is_fkp(table, best[0]) else []
    velocity_w = {"u", "v"} <= set(map(plain, table.names or []))
    unused = [
        number
        for number, name in enumerate(table.names or table.labels)
        if looks_like_weight(name)
        and number not in (*taken, *used)
        and not (velocity_w and plain(name) == "w")
    ]
    if unused and used:
        table.note(
            f"{table.label(used[0])!r} weights the rows, and not {listed(table, unused)}. "
            "To choose, give weights= (--weights)."
        )
    elif unused:
        advice = "'boss' or 'eboss'" if _has(table, SDSS_COLUMNS) else "a column or a list of them"
        if all(_is_fkp(table, number) for number in unused):
            fix = "An FKP weight tunes a power spectrum, and is no density weight."
        else:
            fix = f"Give weights= (--weights) as {advice}, or as 'none'."
        table.note(f"no weights are used, though it has {listed(table, unused)}. {fix}")
    elif "weights" in table.reasons:
        table.note(f"no weights are used, though {table.reasons['weights']}.")
    if used:
        return Weights((used[0],), "by its name")
    return Weights((), table.reasons.get("weights", "no column is plainly the weight"))


def choose_weights(table: Table, option: WeightOption | None, given: Roles, used: Roles) -> Weights:
    """`given` are the columns that the user named, and `used` those that have other roles."""
    if "weight" in given and option is not None:
        raise ValueError("both weights and columns name the weight. Keep one.")
    if option is None and "weight" not in given:
        return _by_name(table, [*given.values(), *used.values()], user_chose=bool(given))
    weights = _asked_for(table, given["weight"] if option is None else option)
    if any(_is_fkp(table, number) for number in weights.columns):
        table.note("an FKP weight tunes a power spectrum, and is no density weight. Leave it out.")
    return weights


def option_for_randoms(table: Table, option: WeightOption | None) -> WeightOption | None:
    """Randoms follow their galaxies' rule if they have its columns. BOSS's have no weights."""
    word = _word(option)
    if option is None or word == "none":
        return option
    if _has(table, SDSS_COLUMNS if word in ("boss", "eboss") else _as_list(option)):
        return option
    return "none" if word == "boss" and not ranks(table, "weight") else None
