"""`[path]` of a model file."""

from itertools import pairwise
from typing import Self

from pydantic import Field, model_validator

from bayeskappa.model.priors import (
    NotNegative,
    Parameter,
    Positive,
    PositiveParameter,
    Prior,
    log_normal,
    normal,
)
from bayeskappa.model.sections.base import Section
from bayeskappa.model.sections.regions import Regions
from bayeskappa.model.sections.switches import changed, refuse_idle
from bayeskappa.model.sections.velocity import BetaProfile, Velocity

_OF_AN_INFERRED_PROFILE = ("q_depth_ln_sd", "q_depth_length")
_OF_Q_BY_DEPTH = (
    *("q_depths_km", "q_by_depth", "delta_kappa_mean_s", "delta_kappa_sd_s"),
    *_OF_AN_INFERRED_PROFILE,
)
_OF_REGIONS = ("region_q_ln_sd", "region_alpha_sd", "region_spreading_sd")


class Path(Section):
    """Geometrical spreading and Q(f), which may differ by depth and by region."""

    hinges_km: tuple[PositiveParameter, ...] = (70.0, 120.0)
    spreading: Parameter | tuple[Parameter, ...] = normal(1.0, 0.5)
    q0: PositiveParameter = Prior("LogNormal", mu=6.2, sigma=1.0)
    alpha: Parameter = normal(0.3, 0.3)
    q_floor: PositiveParameter | None = None
    beta_m_s: Velocity = 3500.0

    velocity_model: BetaProfile | None = None
    q_depths_km: tuple[NotNegative, ...] = Field(
        default=(1.0, 2.0, 4.0, 8.0, 13.0, 17.0, 22.0, 30.0, 40.0), min_length=1, max_length=200
    )
    q_by_depth: tuple[Positive, ...] | None = None
    q_depth_ln_sd: PositiveParameter = 1.0
    q_depth_length: Positive = 2.0  # in ln(1 + depth / 1 km)
    delta_kappa_mean_s: Parameter = 0.0
    delta_kappa_sd_s: PositiveParameter = log_normal(0.012, 0.6)

    regions: Regions | None = None
    region_q_ln_sd: PositiveParameter = log_normal(0.3, 0.5)
    region_alpha_sd: PositiveParameter = log_normal(0.1, 0.5)
    region_spreading_sd: PositiveParameter = log_normal(0.25, 0.5)

    @property
    def has_inferred_hinge(self) -> bool:
        """Whether the distance of any hinge is a prior."""
        return any(isinstance(hinge, Prior) for hinge in self.hinges_km)

    @property
    def by_depth(self) -> bool:
        """Whether Q depends on depth. Stations then have delta-kappa, and no kappa0."""
        return self.velocity_model is not None

    @property
    def idle_settings(self) -> set[str]:
        """Those that do nothing in this model, and so must be left at their defaults."""
        idle = set(_OF_REGIONS if self.regions is None else ())
        if not self.by_depth:
            return idle | set(_OF_Q_BY_DEPTH)
        return idle if self.q_by_depth is None else idle | {"q0", *_OF_AN_INFERRED_PROFILE}

    @property
    def exponents(self) -> tuple[float | Prior, ...]:
        """The spreading exponent of each segment."""
        if isinstance(self.spreading, tuple):
            return self.spreading
        return (self.spreading,) * (len(self.hinges_km) + 1)

    @model_validator(mode="after")
    def _segments(self) -> Self:
        if len(self.exponents) != len(self.hinges_km) + 1:
            raise ValueError(
                f"spreading has {len(self.exponents)} exponents, but hinges_km makes "
                f"{len(self.hinges_km) + 1} segments. Give one for each segment, or one for all"
            )
        fixed = [hinge for hinge in self.hinges_km if not isinstance(hinge, Prior)]
        if any(far <= near for near, far in pairwise(fixed)):
            raise ValueError("hinges_km must ascend")
        return self

    @model_validator(mode="after")
    def _structure(self) -> Self:
        if self.regions is None:
            refuse_idle(self, _OF_REGIONS, "regions")
        if not self.by_depth:
            refuse_idle(self, _OF_Q_BY_DEPTH, "velocity_model")
        elif self.q_floor is not None:
            raise ValueError("q_floor is for a Q without depth. Remove it, or velocity_model")
        if any(deep <= shallow for shallow, deep in pairwise(self.q_depths_km)):
            raise ValueError("q_depths_km must ascend")
        if self.q_by_depth is None:
            return self
        if len(self.q_by_depth) != len(self.q_depths_km):
            raise ValueError(
                f"q_by_depth has {len(self.q_by_depth)} values for the {len(self.q_depths_km)} "
                "depths of q_depths_km. Give one for each"
            )
        if idle := changed(self, ("q0", *_OF_AN_INFERRED_PROFILE)):
            raise ValueError(f"q_by_depth fixes Q, so {idle[0]} does nothing. Remove one")
        return self
