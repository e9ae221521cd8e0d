"""The summary of a run: its format, and the checks on it as it loads."""

from pathlib import Path
from typing import Any

from ...support import schema as rules
from ...support.checks import naming
from ...support.reading import read_json

FORMAT, VERSION = "voidcosmo summary", 2
# JSON, whose layout `SCHEMA` gives.
Summary = dict[str, Any]
WRITE_AGAIN = "Run the analysis again: it resumes from its checkpoint, and writes the summary."


def _at_least(schemas: dict[str, rules.Schema]) -> rules.Rule:
    """A table with these keys, and perhaps more."""

    def rule(name: str, value: object) -> None:
        rules.table_of(rules.anything)(name, value)
        assert isinstance(value, dict)
        rules.nullable(schemas)(name, {key: value[key] for key in schemas if key in value})

    return rule


_NUMBER, _ROW = rules.number(), rules.numbers(None)
_PARAMETER = rules.either(
    _NUMBER,
    {
        "min": _NUMBER,
        "max": _NUMBER,
        "mean": rules.Optional(_NUMBER),
        "sd": rules.Optional(_NUMBER),
    },
)
_CONSTRAINT = {
    "mean": _NUMBER,
    "sd": rules.number(least=0),
    "median": _NUMBER,
    "interval68": rules.numbers(2),
    "interval95": rules.numbers(2),
}
_STACK: dict[str, rules.Schema] = {
    **dict.fromkeys(("edges", "x", "quadrupole", "errors", "best_fit"), _ROW),
    **dict.fromkeys(("band68", "band95"), rules.numbers(2, None)),
}
_FIT: dict[str, rules.Schema] = {
    "name": rules.text,
    "model": rules.text,
    "edges": rules.numbers(None, above=0),
    "counts": rules.numbers(None, least=0),
    "best_fit": rules.numbers(None, least=0),
    "errors": rules.numbers(None, least=0),
    "band68": rules.numbers(2, None, least=0),
    "band95": rules.numbers(2, None, least=0),
    "correlation": rules.Optional(rules.nullable(_at_least(_STACK))),
}
_SAMPLER = {
    "seed": rules.integer(0, 2**128),
    "steps": rules.nullable(rules.integer(1)),
    "walkers": rules.integer(1),
    "chains": rules.integer(1),
}
_SAMPLING: dict[str, rules.Schema] = {
    "steps": [rules.integer(1)],
    "burn_in": [rules.integer(0)],
    "autocorrelation_times": _ROW,
    "effective_samples": rules.integer(0),
    "camb_runs": rules.integer(0),
    "sigma_error": _NUMBER,
}
_FIRST: dict[str, rules.Schema] = {
    "format": rules.text,
    "version": rules.integer(1),
    "constraints": rules.table_of(_CONSTRAINT),
    "warnings": [{"kind": rules.text, "message": rules.text}],
    "best_fit": rules.table_of(_NUMBER),
    "posterior_predictive_p": rules.number(least=0, most=1),
    "truth": rules.table_of(_NUMBER),
    "samples": [_at_least(_FIT)],
    "settings": {"parameters": rules.table_of(_PARAMETER), "sampler": _SAMPLER},
    "sampling": _SAMPLING,
    "versions": rules.table_of(rules.text),
}
_SECOND: dict[str, rules.Schema] = {
    "assumptions": [_at_least({"text": rules.text})],
    "chains": rules.Optional([rules.text]),
    "sampling": _SAMPLING | {"r_minus_1": rules.nullable(_NUMBER)},
}
SCHEMA = {1: _at_least(_FIRST), 2: _at_least(_FIRST | _SECOND)}


def summary_path(root: Path) -> Path:
    return Path(f"{root}.summary.json")


def walkers_of(summary: Summary) -> int:
    """The size of each ensemble, which is raised where there are many parameters."""
    return max(summary["settings"]["sampler"]["walkers"], 2 * len(summary["best_fit"]) + 2)


def _rows_match_bins(fit: Summary, data: list[str]) -> bool:
    edges = fit["edges"]
    rows = [fit[key] for key in (*data, "best_fit", "errors")] + fit["band68"] + fit["band95"]
    rising = len(edges) > 1 and sorted(set(edges)) == edges
    return rising and all(len(row) == len(edges) - 1 for row in rows)


def _contradiction(summary: Summary) -> str | None:
    parameters, sampling = summary["settings"]["parameters"], summary["sampling"]
    sampled = {name: prior for name, prior in parameters.items() if isinstance(prior, dict)}
    if not sampled or set(sampled) != set(summary["best_fit"]):
        return "best_fit does not hold the parameters that have priors"
    if not set(sampled) <= set(summary["constraints"]):
        return "a sampled parameter has no constraint"
    if not all(name.isascii() and name.isidentifier() for name in summary["constraints"]):
        return "a parameter's name is not a word"
    if any(prior["min"] >= prior["max"] for prior in sampled.values()):
        return "a prior's min is not below its max"
    if not 0 < len(sampling["steps"]) == len(sampling["burn_in"]):
        return "sampling.steps and sampling.burn_in differ in length"
    if any(
        burn >= steps for burn, steps in zip(sampling["burn_in"], sampling["steps"], strict=True)
    ):
        return "the burn-in is as long as the chain"
    if not summary["samples"]:
        return "it has no samples"
    for fit in summary["samples"]:
        if not _rows_match_bins(fit, ["counts"]):
            return "a sample's counts do not match its bins"
        if fit.get("correlation") and not _rows_match_bins(fit["correlation"], ["x", "quadrupole"]):
            return "a sample's correlation does not match its bins"
    return None


def read_summary(path: Path) -> Summary:
    summary = read_json(path, FORMAT, VERSION)
    with naming(path):
        rules.check_schema(summary, SCHEMA[summary["version"]], WRITE_AGAIN)
        if fault := _contradiction(summary):
            raise ValueError(f"the file is damaged: {fault}. {WRITE_AGAIN}")
    return summary
