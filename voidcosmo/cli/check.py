"""voidcosmo check"""

from collections.abc import Mapping, Sequence
from typing import Any

from ..inference.diagnostics.findings import Finding
from ..inference.diagnostics.fit_report import assumptions
from ..inference.diagnostics.sample_warnings import findings_without_chain
from ..inference.runs.any_chain import read_any_chain
from ..inference.runs.checking import check_chain
from ..inference.runs.loading import FOREIGN_BURN_IN
from ..inference.sampling.posterior import Posterior
from ..jobs.analysis import Analysis, note_outputs
from ..jobs.analysis_file import AnalysisFile
from ..likelihood.priors import Gaussian, Prior
from ..support.checks import naming


def _in_words(prior: Prior) -> str:
    ends = f"from {prior.min:.4g} to {prior.max:.4g}"
    return (
        f"{prior.mean:.4g} +/- {prior.sd:.3g}, {ends}"
        if isinstance(prior, Gaussian)
        else f"flat {ends}"
    )


def _print_findings(findings: Sequence[Finding], otherwise: str) -> None:
    print("\n".join(f"warning [{kind}]: {message}" for kind, message in findings) or otherwise)


def _print_plan(posterior: Posterior) -> None:
    for _, line in assumptions(posterior):
        print(line)
    for name, prior in posterior.priors.items():
        print(f"Sampled: {name}, {_in_words(prior)}")
    fixed = {
        name: value for name, value in posterior.parameters.items() if name not in posterior.priors
    }
    print("Fixed: " + ", ".join(f"{name} = {value:g}" for name, value in fixed.items()))
    for term in posterior.terms:
        print(f"Also a prior on {', '.join(getattr(term, 'names', ()))}")
    _print_findings(findings_without_chain(posterior.likelihood), "No warnings so far.")
    print("Nothing was sampled. For the other warnings, give the root of a chain too.")


def execute(options: Mapping[str, Any]) -> None:
    file, root = AnalysisFile.read(options["file"]), options.get("root")
    burn_in = options.get("burn_in", FOREIGN_BURN_IN)
    if not 0 <= burn_in < 1:
        raise ValueError(f"--burn-in must be a fraction from 0 to below 1, not {burn_in:g}")
    if root is None:
        if "burn_in" in options or "suffix" in options:
            raise ValueError(
                "--burn-in and --suffix have no effect without a chain. Give its root."
            )
        note_outputs(file)
        _print_plan(Analysis.from_parsed(file, keep=False).posterior)
        return
    chain = read_any_chain(root, burn_in)  # Before the cleaning, which may take minutes.
    posterior = Analysis.from_parsed(file, keep=False).posterior
    with naming(root):
        verdict = check_chain(posterior, chain, options.get("suffix"))
    for name, (mean, sd) in verdict.moments.items():
        print(f"{name:>8} = {mean:.3f} +/- {sd:.3f}")
    print("\n".join(verdict.assumed))
    _print_findings(verdict.findings, "No warnings.")
