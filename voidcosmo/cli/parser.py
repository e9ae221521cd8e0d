"""The commands and their flags. An option that is not given is left out of the result."""

import argparse
import re
from collections.abc import Sequence
from typing import Any

from ..version import __version__

Parser = argparse.ArgumentParser
# A flag that takes files: repeating it adds more.
FILES: dict[str, Any] = {"action": "extend", "nargs": "+", "metavar": "F"}


def words(text: str) -> list[str]:
    return [word.strip() for word in text.split(",") if word.strip() not in ("", "none")]


def labels(text: str) -> list[str]:
    """Words, with any commas inside $...$ kept."""
    found = re.findall(r"(?:\$[^$]*\$|[^,])+", text)
    return [word.strip() for word in found if word.strip()]


def numbers(text: str) -> float | list[float]:
    values = [float(word) for word in words(text)]
    return values[0] if len(values) == 1 else values


def assignments(text: str) -> dict[str, float]:
    return {name: float(value) for name, value in (word.split("=") for word in words(text))}


def fiducial(text: str) -> dict[str, float]:
    return assignments(text) if "=" in text else {"omegam": float(text)}


def column(word: str) -> int | str:
    return int(word) if word.isdecimal() else word


def columns(text: str) -> list[int | str] | dict[str, int | str]:
    if "=" in text:
        return {role: column(word) for role, word in (pair.split("=") for pair in words(text))}
    return [column(word) for word in words(text)]


def weights(text: str) -> int | str | list[int | str]:
    return [column(word) for word in words(text)] if "," in text else column(text)


def integers(text: str) -> list[int]:
    return [int(word) for word in words(text)]


class Numbers(argparse.Action):
    """Several numbers, separated by spaces or commas."""

    def __call__(
        self,
        parser: Parser,
        namespace: argparse.Namespace,
        values: Sequence[str] | None,
        option_string: str | None = None,
    ) -> None:
        given = values or ()
        try:
            setattr(namespace, self.dest, numbers(",".join(given)))
        except ValueError:
            parser.error(f"{option_string} takes numbers, not {' '.join(given)}")


def _reading(parser: Parser) -> None:
    add = parser.add_argument_group("reading the tracers").add_argument
    add("--box", nargs="+", action=Numbers, metavar="L", help="side, or three sides, in Mpc/h")
    add("--columns", type=columns, help="x,y,z by name or counted from 0; or ra=0,dec=1,cz=2")
    add("--length-unit", metavar="UNIT", help="such as kpc/h, if the file does not say")
    add("--h", type=float, help="to convert lengths that are in Mpc or kpc")
    add("--particle-type", type=integers, metavar="N", help="of a snapshot (default 1)")
    add("--subsample", type=float, metavar="F", help="the fraction to keep, at random")
    add(
        "--table",
        type=column,
        metavar="NAME",
        help="the HDU, group or dataset, if there are several",
    )
    add("--weights", type=weights, metavar="W", help="boss, eboss, none, or columns to multiply")


def _clean(parser: Parser) -> None:
    add = parser.add_argument
    add(
        "--tracers",
        **FILES,
        help="particles, haloes or galaxies; several files or a pattern are one catalogue",
    )
    add("--voids", **FILES, help="any finder's voids (default: start from density minima)")
    add("--out", metavar="F", help="the cleaned voids: .txt, .csv, .hdf5 or .fits")
    add("--plots", action="store_true", help="also draw what was done, beside the output")
    add(
        "--correlation",
        action="store_true",
        help="also write the void-galaxy correlation, beside the output",
    )
    add(
        "--each",
        action="store_true",
        help="clean each file of tracers apart, and skip those that are done; "
        "--out is then a folder, or a pattern with {name}",
    )
    add(
        "--cbl", action="append", metavar="INI", help="run a CosmoBolognaLib parameter file instead"
    )
    _workers(parser)
    add = parser.add_argument_group("cleaning").add_argument
    add(
        "--threshold", type=float, metavar="D", help="density contrast inside a void (default -0.7)"
    )
    add("--recipe", metavar="R", help="maximal (default) or paper")
    add(
        "--select",
        type=words,
        metavar="A,B",
        help="any of radius, central-density, contrast; or none",
    )
    add(
        "--overlap",
        metavar="O",
        help="the void kept: largest, lowest- or highest-central-density, lowest- or highest-contrast, none",
    )
    add("--r-min", type=float, metavar="R", help="in Mpc/h (default: two mean separations)")
    add("--r-max", type=float, metavar="R", help="in Mpc/h (default: half the box)")
    add("--densities", help="central density and contrast: measured (default) or catalogue")
    add("--min-contrast", type=float, metavar="C", help="the level of the contrast test")
    _reading(parser)
    add = parser.add_argument_group("more on reading").add_argument
    add("--redshift", type=float, metavar="Z", help="of a box, if the file does not say")
    add(
        "--origin", nargs="+", action=Numbers, metavar="X", help="the box's lowest corner, in Mpc/h"
    )
    add(
        "--periodic",
        action=argparse.BooleanOptionalAction,
        help="whether the box wraps (default: yes)",
    )
    add("--seed", type=int, help="for --subsample")
    add("--min-mass", type=float, metavar="M", help="of haloes, in the file's unit")
    add("--hosts-only", action="store_true", help="drop subhaloes")
    add("--void-columns", type=columns, metavar="COLUMNS", help="x,y,z,radius, as for --columns")
    add("--void-table", type=column, metavar="NAME", help="as for --table")
    add("--void-length-unit", metavar="UNIT", help="as for --length-unit")
    add = parser.add_argument_group("surveys and redshift space").add_argument
    add("--mask", action="append", metavar="F", help="a HEALPix or VAST mask")
    add("--randoms", **FILES, help="random catalogues, in place of a mask")
    add("--random-columns", type=columns, metavar="COLUMNS", help="as for --columns")
    add("--redshift-range", nargs="+", action=Numbers, metavar="Z", help="lowest and highest")
    add("--fiducial", type=fiducial, metavar="omegam=0.31", help="the cosmology of the distances")
    add("--nz", action="append", metavar="F", help="a table of n(z); or galaxies, or randoms")
    add("--nz-columns", type=columns, metavar="Z,N", help="its redshift and density columns")
    add(
        "--redshift-space",
        nargs="?",
        const=True,
        choices=("x", "y", "z"),
        help="the positions include velocities, along this axis of a box (default z)",
    )
    add(
        "--no-redshift-space",
        action="store_false",
        dest="redshift_space",
        help="they do not (the default for a box)",
    )
    add(
        "--line-of-sight",
        choices=("x", "y", "z"),
        help="move a box into redshift space; needs --fiducial",
    )


def _predict(parser: Parser) -> None:
    add = parser.add_argument
    add(
        "--model",
        type=words,
        metavar="A,B",
        help="default vdn, or calibrated with --calibration or --voids",
    )
    add("--list", action="store_true", help="list the models")
    add("--redshift", type=float, metavar="Z", help="default 0")
    add("--threshold", type=float, metavar="D", help="default -0.7")
    add("--b", type=float, help="the tracers' bias (default 1)")
    add(
        "--bias-relation",
        nargs="+",
        action=Numbers,
        metavar="X",
        help="slope and offset of F against b",
    )
    add("--tracer-density", type=float, metavar="N", help="in (h/Mpc)^3, for the calibrated model")
    add("--s", type=float, help="in F = offset + s (b - 1) + rsd f; default: as in a fit")
    add("--rsd", type=float, help="in the same F")
    add("--redshift-space", action="store_true", help="the voids are found in redshift space")
    add("--matter", action=argparse.BooleanOptionalAction, help="whether the tracers are matter")
    add(
        "--calibration",
        metavar="NAME",
        help="haloes, particle-mesh or a file: the curve that a fit uses",
    )
    add(
        "--voids",
        metavar="F",
        help="cleaned voids to draw; they give the redshift, threshold, density and space",
    )
    add("--approximate", action="store_true", help="use the Jennings approximation")
    add("--r-min", type=float, metavar="R", help="in Mpc/h (default 2)")
    add("--r-max", type=float, metavar="R", help="in Mpc/h (default 40)")
    add("--points", type=int, metavar="N", help="default 40")
    add("--out", metavar="F", help="a text table, or a .png or .pdf (default: print)")
    add = parser.add_argument_group("cosmology").add_argument
    for name in ("omegam", "sigma8", "h", "omegab", "ns", "mnu", "w", "wa", "omegak"):
        flags = ["--w", "--w0"] if name == "w" else [f"--{name}"]
        add(*flags, type=float, metavar="X")
    add("--power", metavar="F", help="a table of k and linear P(k) at z = 0, in place of CAMB")


def _workers(parser: Parser) -> None:
    parser.add_argument(
        "--threads",
        type=int,
        metavar="N",
        help="for each process (default: its share of the job's processors)",
    )
    group = parser.add_mutually_exclusive_group()
    group.add_argument("--workers", type=int, metavar="N", help="use N local processes")
    group.add_argument("--mpi", action="store_true", help="use the ranks of mpiexec")


def build_parser() -> Parser:
    parser = argparse.ArgumentParser(
        prog="voidcosmo", description="Cosmology from the counts of cosmic voids."
    )
    parser.add_argument("--version", action="version", version=f"voidcosmo {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, text: str) -> Parser:
        return commands.add_parser(
            name,
            help=text,
            description=text,
            argument_default=argparse.SUPPRESS,
            allow_abbrev=False,
        )

    demo = command("demo", "the whole job, on simulated galaxies that come with voidcosmo")
    demo.add_argument("--output", default="chains", metavar="DIR", help="default: chains")
    info = command("info", "show what is understood of a file")
    info.add_argument("file")
    _reading(info)
    _clean(command("clean", "turn any finder's voids, or none, into spheres of a set density"))
    _predict(command("predict", "a size function, as a table or a plot"))
    calibrate = command("calibrate", "fit the calibrated model to your mocks")
    calibrate.add_argument("file", help="calibration.toml")
    _workers(calibrate)
    run = command("run", "sample the posterior of an analysis; run it again to resume")
    run.add_argument("file", help="analysis.toml")
    run.add_argument(
        "--restart", action="store_true", help="discard the checkpoints and start over"
    )
    run.add_argument(
        "--each",
        action="append",
        nargs="+",
        metavar="PATTERN",
        help="fit each matching mock in place of the data, and give the pulls; "
        "for several samples, repeat it as NAME=PATTERN",
    )
    _workers(run)
    forecast = command("forecast", "the posterior that a planned survey would give")
    forecast.add_argument("file", help="as for run, with area, redshift_range and tracer_density")
    forecast.add_argument(
        "--restart", action="store_true", help="discard the checkpoints and start over"
    )
    _workers(forecast)
    check = command("check", "refuse what a run would, say what it assumes, or check any chain")
    add = check.add_argument
    add("file", help="analysis.toml")
    add("root", nargs="?", help="of a chain, such as chains/cobaya")
    add("--quick", action="store_true", help="only what needs no cleaning")
    add("--restart", action="store_true", help="as for a run that discards the checkpoints")
    add("--suffix", help="that Cobaya or CosmoSIS added to the tracers' parameters")
    add("--burn-in", type=float, metavar="FRACTION", help="the part of each chain to drop")
    _workers(check)
    add = command("plot", "draw one or more runs, ours or Cobaya's").add_argument
    add("roots", nargs="+", metavar="ROOT", help="such as chains/demo")
    add(
        "--out",
        metavar="ROOT",
        help="default: the first root, with .comparison if there are several",
    )
    add("--parameters", type=words, metavar="A,B", help="default: all that were sampled")
    add("--labels", type=labels, metavar="A,B", help="one for each run; maths goes in $...$")
    add("--truth", type=assignments, metavar="omegam=0.3,sigma8=0.8", help="values to mark")
    add("--formats", type=words, default=["png", "pdf"], metavar="A,B", help="default: png,pdf")
    return parser
