"""The options of `clean`, checked."""

from dataclasses import dataclass, fields
from typing import Any

from ..support.checks import check_choice, check_number, check_threshold
from .overlap import RULES

# Raised whenever the same input gives other voids, so that kept catalogues are made again.
CLEANER_VERSION = 2
DEFAULTS: dict[str, dict[str, Any]] = {
    "maximal": {"select": (), "overlap": "largest"},
    "paper": {"select": ("radius", "central-density"), "overlap": "lowest-central-density"},
}
TESTS = ("radius", "central-density", "contrast")
# A measured contrast only has to show a wall. A finder's is held to ZOBOV's 2σ (Neyrinck 2008).
CONTRASTS = {"measured": 1.0, "catalogue": 1.571}


@dataclass
class Settings:
    """See `clean`. None stands for a default, which is filled in once it is known."""

    threshold: float = -0.7
    recipe: str = "maximal"
    r_min: Any = None
    r_max: Any = None
    select: Any = None
    overlap: Any = None
    densities: str = "measured"
    min_contrast: Any = None

    def __post_init__(self) -> None:
        self.threshold = check_threshold(self.threshold)
        defaults = DEFAULTS[check_choice("recipe", self.recipe, DEFAULTS)]
        select = defaults["select"] if self.select is None else self.select
        select = select if isinstance(select, list | tuple | set) else [select]
        chosen = {check_choice("selection test", test, TESTS) for test in select}
        self.select = tuple(test for test in TESTS if test in chosen)
        overlap = defaults["overlap"] if self.overlap is None else self.overlap
        self.overlap = check_choice("overlap rule", overlap, RULES)
        level = CONTRASTS[check_choice("densities", self.densities, CONTRASTS)]
        level = level if self.min_contrast is None else self.min_contrast
        self.min_contrast = check_number("min_contrast", level)
        if self.r_min is not None and check_number("r_min", self.r_min) < 0:
            raise ValueError(f"r_min must not be negative, not {self.r_min:g}")
        if self.r_max is not None:
            check_number("r_max", self.r_max, above=0)

    @property
    def takes_any_start(self) -> bool:
        """Whether the result is the tracers' maximal spheres, rather than a choice among starts."""
        return self.recipe == "maximal" and not self.select and self.densities == "measured"

    def fit_to(self, separation: float, half_box: float) -> None:
        """Fill in the radii, whose defaults depend on the tracers."""
        self.r_max = float(half_box if self.r_max is None else self.r_max)
        if self.r_max > half_box * (1 + 1e-12):
            raise ValueError(
                f"r_max = {self.r_max:g} is more than half the box. Use at most {half_box:g} Mpc/h."
            )
        if self.r_min is None:
            self.r_min = 2 * separation
        elif self.r_min >= self.r_max:
            raise ValueError(f"r_min = {self.r_min:g} must be less than r_max = {self.r_max:g}")
        self.r_min = float(self.r_min)


OPTIONS = tuple(option.name for option in fields(Settings))
