"""voidcosmo check"""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

from ..inference.diagnostics.findings import Finding
from ..inference.diagnostics.fit_report import assumptions
from ..inference.diagnostics.sample_warnings import findings_without_chain
from ..inference.runs.any_chain import read_any_chain
from ..inference.runs.checking import check_chain
from ..inference.runs.loading import FOREIGN_BURN_IN
from ..inference.sampling.posterior import Posterior
from ..jobs.analysis import Analysis
from ..jobs.analysis_file import AnalysisFile, Setup
from ..jobs.quick_check import needs_cleaning, quick_check
from ..likelihood.priors import Gaussian, Prior
from ..support.checks import naming
from .executors import executor_for


def _in_words(prior: Prior) -> str:
    ends = f"from {prior.min:.4g} to {prior.max:.4g}"
    return (
        f"{prior.mean:.4g} +/- {prior.sd:.3g}, {ends}"
        if isinstance(prior, Gaussian)
        else f"flat {ends}"
    )


def _print_findings(findings: Sequence[Finding], otherwise: str) -> None:
    print("\n".join(f"warning [{kind}]: {message}" for kind, message in findings) or otherwise)


def _print_parameters(posterior: Posterior) -> None:
    for name, prior in posterior.priors.items():
        print(f"Sampled: {name}, {_in_words(prior)}")
    fixed = {
        name: value for name, value in posterior.parameters.items() if name not in posterior.priors
    }
    print("Fixed: " + ", ".join(f"{name} = {value:g}" for name, value in fixed.items()))
    for term in posterior.terms:
        print(f"Also a prior on {', '.join(getattr(term, 'names', ()))}")


def _check_quickly(file: AnalysisFile, restart: bool) -> None:
    checked = quick_check(file, restart)
    _print_parameters(checked.posterior)
    _print_findings(checked.findings, "No warnings so far.")
    print("Nothing was cleaned. For what only the voids can show, check without --quick.")


def _analysis(file: Setup, executor: Executor | None) -> Analysis:
    if isinstance(file, AnalysisFile):
        return Analysis.from_parsed(file, executor, keep=False)
    from ..jobs.forecast_file import read_forecast  # Its imports would slow --quick.

    return read_forecast(file.path)


def _check_run(file: Setup, options: Mapping[str, Any], executor: Executor | None) -> None:
    """The steps of `voidcosmo run`, up to the sampling."""
    restart = "restart" in options
    if isinstance(file, AnalysisFile):
        file.check_outputs()
        if "quick" in options and needs_cleaning(file):
            _check_quickly(file, restart)
            return
    analysis = _analysis(file, executor)
    analysis.check(executor=executor, restart=restart)
    posterior = analysis.posterior
    for _, line in assumptions(posterior):
        print(line)
    _print_parameters(posterior)
    _print_findings(findings_without_chain(posterior.likelihood), "No warnings so far.")
    print("Nothing was sampled. For the other warnings, give the root of a chain too.")


def _check_chain(file: Setup, options: Mapping[str, Any], executor: Executor | None) -> None:
    root, burn_in = options["root"], options.get("burn_in", FOREIGN_BURN_IN)
    chain = read_any_chain(root, burn_in)  # Before the cleaning, which may take minutes.
    posterior = _analysis(file, executor).posterior
    with naming(root):
        verdict = check_chain(posterior, chain, options.get("suffix"))
    for name, (mean, sd) in verdict.moments.items():
        print(f"{name:>8} = {mean:.3f} +/- {sd:.3f}")
    print("\n".join(verdict.assumed))
    _print_findings(verdict.findings, "No warnings.")


def _check_flags(options: Mapping[str, Any]) -> None:
    if not 0 <= (burn_in := options.get("burn_in", 0)) < 1:
        raise ValueError(f"--burn-in must be a fraction from 0 to below 1, not {burn_in:g}")
    if "root" not in options and {"burn_in", "suffix"} & set(options):
        raise ValueError("--burn-in and --suffix have no effect without a chain. Give its root.")
    if "root" in options and {"quick", "restart"} & set(options):
        raise ValueError("--quick and --restart have no effect with a chain. Leave them out.")


def execute(options: Mapping[str, Any]) -> None:
    _check_flags(options)
    with executor_for(options) as (executor, leading):
        if leading:
            check = _check_chain if "root" in options else _check_run
            setup = Setup.read(options["file"])
            check(setup if setup.is_forecast else AnalysisFile.of(setup), options, executor)
