"""What a synthetic network is made from, and the ready-made networks."""

from dataclasses import dataclass, replace

from bayeskappa.errors import InputError, nearest_hint


@dataclass(frozen=True)
class NetworkSettings:
    """The size, geometry and truth of a synthetic network. Vary one with `dataclasses.replace`.

    The names of the physical parameters are those of a run's draws.
    """

    n_events: int = 20
    n_stations: int = 10
    n_records: int | None = None  # None: every pair whose signal clears the noise
    n_frequencies: int = 30
    band_hz: tuple[float, float] = (0.2, 30.0)

    centre_latitude: float = 46.8
    centre_longitude: float = 8.2
    length_km: float = 150.0
    width_km: float = 100.0
    azimuth_deg: float = 75.0  # of the long side
    depth_range_km: tuple[float, float] = (3.0, 20.0)
    max_distance_km: float = 300.0
    availability: float = 1.0  # the chance that a station was running at the time of an event

    mw_range: tuple[float, float] = (2.5, 4.8)
    b_value: float = 0.4  # below a catalogue's 1, since studies keep the better recorded events
    magnitude_type: str = "ML"  # of the catalogue magnitude: "ML" is biased, "Mw" is not
    magnitude_sd: float = 0.15
    stress_drop_median_mpa: float = 3.0  # at `pivot_mw` and `pivot_depth_km`
    stress_drop_ln_sd: float = 0.6
    stress_drop_per_mw: float = 0.0
    stress_drop_per_km: float = 0.0
    pivot_mw: float = 3.5
    pivot_depth_km: float = 10.0
    falloff: float = 2.0
    sharpness: float = 1.0
    beta_m_s: float = 3500.0

    q0: float = 600.0
    alpha: float = 0.2
    hinges_km: tuple[float, ...] = (70.0, 120.0)
    spreading: tuple[float, ...] = (1.1, 0.3, 0.8)

    kappa0_mean_s: float = 0.02
    kappa0_sd_s: float = 0.01
    kappa0_s: tuple[float, ...] | None = None  # one for each station, in place of the population
    site_alpha: float = 0.0
    ln_amplification_sd: float = 0.4
    site_shape_sd: float = 0.25

    record_offset_sd: float = 0.35
    record_slope_sd_s: float = 0.005
    roughness_sd: float = 0.25
    roughness_length: float = 0.3  # in ln f
    tail_dof: float = 8.0  # infinity gives Gaussian residuals
    noise_scale: float = 1.0  # times the usual ground noise; 0 makes every frequency usable
    site_shape_top_hz: float | None = None  # a(f) is level above this, so that decays are straight

    def __post_init__(self) -> None:
        pairs = self.n_events * self.n_stations
        fewest = self.n_events + self.n_stations
        faults = {
            "n_events and n_stations must be 1 or more": min(self.n_events, self.n_stations) < 1,
            "n_frequencies must be 2 or more": self.n_frequencies < 2,
            "band_hz must rise from above 0": not 0 < self.band_hz[0] < self.band_hz[1],
            "mw_range must not fall": self.mw_range[0] > self.mw_range[1],
            f"n_records must be from {min(fewest, pairs)} to {pairs}": self.n_records is not None
            and not min(fewest, pairs) <= self.n_records <= pairs,
            "spreading needs one exponent more than there are hinges_km": len(self.spreading)
            != len(self.hinges_km) + 1,
            "kappa0_s needs one value for each of n_stations": self.kappa0_s is not None
            and len(self.kappa0_s) != self.n_stations,
            "q0, tail_dof, roughness_length and stress_drop_median_mpa must be above 0": not min(
                self.q0, self.tail_dof, self.roughness_length, self.stress_drop_median_mpa
            )
            > 0,
            "site_alpha must be below 1": not self.site_alpha < 1,
            "magnitude_type must be 'ML' or 'Mw'": self.magnitude_type not in ("ML", "Mw"),
        }
        for cure, broken in faults.items():
            if broken:
                raise InputError(f"Network settings: {cure}.")

    def without_residuals(self) -> "NetworkSettings":
        """The same network, with records that follow the model exactly."""
        return replace(self, record_offset_sd=0.0, record_slope_sd_s=0.0, roughness_sd=0.0)


# The sizes are those of Edwards et al. (2011) and Poggi et al. (2013).
_SWISS = NetworkSettings(
    n_events=720,
    n_stations=83,
    n_records=18_308,
    length_km=320.0,
    width_km=190.0,
    availability=0.6,
    mw_range=(2.0, 5.0),
    b_value=0.7,
)
NETWORKS = {
    "small": NetworkSettings(),
    "swiss": _SWISS,
    "japan": NetworkSettings(
        n_events=881,
        n_stations=435,
        n_records=18_601,
        centre_latitude=36.5,
        centre_longitude=138.0,
        length_km=1300.0,
        width_km=220.0,
        azimuth_deg=45.0,
        depth_range_km=(3.0, 25.0),
        max_distance_km=200.0,
        availability=0.6,
        mw_range=(3.0, 5.5),
        b_value=0.7,
        q0=300.0,
        alpha=0.4,
        kappa0_mean_s=0.035,
        kappa0_sd_s=0.015,
        ln_amplification_sd=0.5,
        site_shape_sd=0.35,
        noise_scale=5.0,
    ),
    # Over a hundred of these stations have under five records.
    "continental": replace(
        _SWISS,
        n_events=2_000,
        n_stations=5_000,
        n_records=150_000,
        length_km=3500.0,
        width_km=1800.0,
        mw_range=(3.0, 6.0),
    ),
    "swiss-3000": replace(_SWISS, n_events=118, n_records=3_000),
    "swiss-x10": replace(_SWISS, n_events=7_200, n_records=183_000),
}


def network_settings(name: str) -> NetworkSettings:
    """The settings of a ready-made network."""
    if name not in NETWORKS:
        raise InputError(f"There is no network named {name!r}. {nearest_hint(name, NETWORKS)}")
    return NETWORKS[name]
