"""A paragraph for a paper, written from the model that was fitted, and the works that it cites."""

import json
from collections.abc import Sequence

import numpy as np

from bayeskappa.model.priors import Prior
from bayeskappa.model.truncation import snr_cut
from bayeskappa.report.numbers import counted, span
from bayeskappa.report.page import Facts, Heading, Quotation, Section, Text
from bayeskappa.report.published import BESIDE_FIGURES, REFERENCES
from bayeskappa.report.quantities import kappa_symbol
from bayeskappa.results.run import Run
from bayeskappa.results.tables import site_alpha

_WINDOWS = {"5-95": "5 to 95 % of the energy", "5-75": "5 to 75 % of the energy"}
_ROCKS = {
    "swiss-rock": "the Swiss reference rock (Poggi et al. 2011)",
    "japan-rock": "the Japanese reference rock (Poggi et al. 2013)",
}
_TERMS = {
    "near_source": "an uncertain level within the nearest records",
    "smooth_path": "a smooth departure of the path in distance and frequency",
    "station_paths": "each station's change with distance and direction",
    "lateral_q": "lateral variation of Q",
    "event_shape": "each source's departure from the spectral shape",
    "directivity": "directivity",
    "station_scatter": "each station's own scatter",
}


def _listed(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def _value(setting: object) -> str:
    return "inferred" if isinstance(setting, Prior) else f"fixed at {setting:g}"


def _data(run: Run) -> str:
    spectra, grid, made = run.spectra, run.observations.frequency_hz, run.spectra.settings
    distance_km, data = spectra.dataset["distance_km"].values, run.model.data
    text = (
        f"We inverted the Fourier amplitude spectra of {counted(len(spectra), 'record')} of "
        f"{counted(len(spectra.events), 'event')} at {counted(len(spectra.stations), 'station')} "
        f"({span(distance_km.min(), distance_km.max())} km from the hypocentre; {len(grid)} "
        f"frequencies from {span(grid[0], grid[-1], '.3g')} Hz) jointly for source, path and "
        "site, in a Bayesian form of the model of Edwards et al. (2011)."
    )
    if {"method", "window", "window_s", "min_snr"} <= set(made):
        window = _WINDOWS.get(made["window"], f"{made['window_s']:g} s")
        kind = "multitaper estimates" if made["method"] == "multitaper" else "smoothed"
        kind += " (Konno & Ohmachi 1998)" * (made["method"] != "multitaper")
        text += (
            f" Spectra are {kind} over S-wave windows of {window}, as the "
            f"{made.get('horizontals', 'quadratic')} mean of the horizontals, used where the "
            f"signal-to-noise ratio exceeds {made['min_snr']:g}."
        )
    if strays := int(np.count_nonzero(run.observations.stray_offset)):
        text += (
            f" Of {counted(strays, 'record')} off by more than a factor of {data.stray_factor:g}, "
            "only the shape was used."
        )
    return text


def _source(run: Run) -> str:
    source = run.model.source
    shape = "Brune (1970)" if source.shape == "brune" else "Boatwright (1980)"
    crack = "Brune 1970" if source.crack == "brune" else "Madariaga 1976"
    velocity = "that varies with depth" if source.beta_profile else f"of {source.beta_m_s:g} m/s"
    text = (
        f"Sources have the spectrum of {shape}, with the fall-off {_value(source.falloff)}. Stress "
        f"drops are those of a circular crack with k = {source.crack_k:g} ({crack}), for an S "
        f"velocity {velocity} and a density of {source.density_kg_m3:g} kg/m³."
    )
    own = [setting for setting in (source.stress_drop_mpa, source.fc_hz) if setting is not None]
    if any(not isinstance(setting, dict) for setting in own):
        return f"{text} The model sets each event's corner or stress drop separately."
    trends = ["magnitude"] * (source.stress_drop_per_mw != 0)
    trends += ["depth"] * (source.stress_drop_per_km != 0) + ["position"] * source.has_field
    varying = f" whose median varies with {_listed(trends)}" if trends else ""
    varying += ", except where the model sets an event's own" * bool(own)
    return f"{text} They follow a log-normal population{varying}."


def _path(run: Run) -> str:
    path = run.model.path
    hinges = [f"{km:g} km" for km in path.hinges_km if not isinstance(km, Prior)]
    if inferred := len(path.hinges_km) - len(hinges):
        hinges.append(counted(inferred, "inferred distance"))
    law = f"a power of distance hinged at {_listed(hinges)}" if hinges else "one power of distance"
    exponents = list(map(_value, path.exponents))
    exponents = exponents[:1] if len(set(exponents)) == 1 else exponents
    if len(exponents) > 1 and "inferred" not in exponents:
        exponents[1:] = [text.removeprefix("fixed at ") for text in exponents[1:]]
    plural = "s" * bool(hinges)
    if path.by_depth:
        state = "inferred" if path.q_by_depth is None else "fixed"
        q = (
            f"Q varies with depth along rays through a layered velocity model, with its profile "
            f"{state} and its frequency exponent α {_value(path.alpha)}"
        )
    else:
        floor = "" if path.q_floor is None else f", above a floor {_value(path.q_floor)}"
        q = (
            f"Attenuation follows Q(f) = Q₀ f^α{floor}, along straight paths at "
            f"{path.beta_m_s:g} m/s, with Q₀ {_value(path.q0)} and α {_value(path.alpha)}"
        )
    regions = f" What is inferred of the path differs between {len(run.path)} regions."
    return (
        f"Geometrical spreading is {law}, with the exponent{plural} {_listed(exponents)}. {q}."
        + regions * (len(run.path) > 1)
    )


def anchor_words(run: Run) -> str:
    """What sets the absolute level, as a clause."""
    site = run.model.site
    curve = site.reference_amplification
    rock = _ROCKS.get(curve, "") if isinstance(curve, str) else "the given reference curve"
    if site.anchor in ("mw", "known"):
        given = "independent Mw" if site.anchor == "mw" else "known amplifications"
        return f"the {given} are right within their errors" + f", over {rock}" * bool(rock)
    names = site.reference_stations
    which = f"the reference stations ({', '.join(names) if len(names) < 9 else len(names)})"
    level = f"that of {rock}" if rock else "1"
    return f"the geometric mean amplification of {which if names else 'all stations'} is {level}"


def _site(run: Run) -> str:
    site, symbol = run.model.site, kappa_symbol(run)
    kind = "log-normal" if site.kappa0_distribution == "lognormal" else "normal"
    population = f", drawn from a {kind} population" + " regressed on Vs30" * (
        site.kappa0_per_ln_vs30 != 0
    )
    if not isinstance(site.kappa0_s, dict | None):
        population = f", {_value(site.kappa0_s)} for each"
    bent = " It depends on frequency." * bool(site_alpha(run.draws).any())
    return (
        f"Each station has a smooth amplification curve and a {symbol} (Anderson & Hough 1984)"
        f"{population}.{bent} The absolute level assumes that {anchor_words(run)}."
    )


def _rest(run: Run) -> str:
    texts = []
    if terms := [_TERMS.get(term.kind, f"our term {term.kind}") for term in run.model.terms]:
        texts.append(f"The model also allows for {_listed(terms)}.")
    if count := len(run.model.measurements):
        texts.append(f"The fit includes {counted(count, 'outside measurement')}.")
    if changes := run.graph_changes:
        texts.append(f"We changed the PyMC model further ({', '.join(changes['variables'][:5])}).")
    is_cut = snr_cut(run.observations, run.model.data) is not None
    cut = ", truncated at the signal-to-noise threshold" * is_cut
    texts.append(f"Each record's ln residuals are Student t and correlated across frequency{cut}.")
    return " ".join(texts)


def _inference(run: Run) -> str:
    found, versions = run.diagnostics, json.loads(run.idata.attrs["versions"])
    text = (
        f"We used bayeskappa {versions['bayeskappa']}, with PyMC {versions['pymc']} (Abril-Pla et "
        f"al. 2023) and JAX {versions['jax']}."
    )
    if found.approximate:
        text += " The posterior was not sampled, but approximated by a Gaussian about its mode."
    else:
        by_blackjax = found.method == "nuts" and versions.get("blackjax")  # as in older runs
        of = f" of BlackJAX {by_blackjax} (Cabezas et al. 2024)" if by_blackjax else ""
        text += (
            f" The No-U-Turn sampler (Hoffman & Gelman 2014){of} gave "
            f"{counted(found.chains, 'chain')} of {found.draws:,} draws, which "
            f"{'converged' if found.converged else 'did NOT converge'} (R-hat at most "
            f"{found.max_rhat or 0:.3f}, bulk effective sample size at least "
            f"{found.min_ess_bulk or 0:,.0f}; Vehtari et al. 2021)."
        )
    if found.method == "update":
        text += " That fit lacked some of the records, which a Gaussian update of its draws added."
    return f"{text} We report posterior medians and 90 % credible intervals."


def paragraph(run: Run) -> str:
    """Plain text, so that it survives pasting."""
    return " ".join(part(run) for part in (_data, _source, _path, _site, _rest, _inference))


def section(run: Run) -> Section:
    """The methods."""
    text = paragraph(run)
    bare = text.replace("(", "")
    cited = {
        name: work
        for name, work in REFERENCES.items()
        if name in BESIDE_FIGURES or name.replace("(", "").rstrip(")") in bare
    }
    opening = Text("Copy this into your paper, and give model.toml, with every prior, beside it.")
    return Section("Methods", [opening, Quotation(text), Heading("References"), Facts(cited)])
