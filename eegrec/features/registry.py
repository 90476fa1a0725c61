"""The feature families that a recipe can name."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from eegrec.errors import InputError
from eegrec.features.families.aperiodic import Aperiodic
from eegrec.features.families.bandpower import BandPower
from eegrec.features.families.complexity import Complexity
from eegrec.features.families.connectivity import Connectivity
from eegrec.features.families.coupling import Coupling
from eegrec.features.families.covariance import Covariance
from eegrec.features.families.embedding import Embedding
from eegrec.features.families.fourier import Fourier
from eegrec.features.families.lag_spectrum import LagSpectrum
from eegrec.features.families.network import Network
from eegrec.features.families.profile import Profile
from eegrec.features.families.rqa import Rqa
from eegrec.features.families.significance import Significance
from eegrec.features.families.spectrum import Spectrum
from eegrec.features.family import Family
from eegrec.features.own.family import Absent
from eegrec.features.own.plugins import Plugin, Plugins
from eegrec.messages import listing
from eegrec.settings import choose, known_keys, unknown

FAMILIES: dict[str, type[Family]] = {
    "rqa": Rqa,
    "significance": Significance,
    "connectivity": Connectivity,
    "recurrence_network": Network,
    "recurrence_profile": Profile,
    "embedding": Embedding,
    "complexity": Complexity,
    "spectrum": Spectrum,
    "lag_spectrum": LagSpectrum,
    "fourier": Fourier,
    "bandpower": BandPower,
    "aperiodic": Aperiodic,
    "coupling": Coupling,
    "covariance": Covariance,
}


_LATER = {"recurrence_network", "recurrence_profile", "aperiodic", "coupling", "covariance"}


def parse_family(table: Any, plugins: Plugins | None = None) -> Any:
    """The settings in a recipe's `[features.NAME]` table."""
    if not isinstance(table, Mapping):
        return table
    keys = [key for key in table if key.strip().casefold() == "family"]
    if len(keys) != 1:
        known_keys(table, {key: None for kind in FAMILIES.values() for key in kind.model_fields})
        raise InputError(f'the key "family" is required: one of {listing(FAMILIES)}')
    name, options = str(table[keys[0]]), {key: table[key] for key in table if key != keys[0]}
    # A plug-in of a name that eegrec took later keeps that name.
    word = name.strip().casefold()
    own = (
        plugins
        and word in _LATER
        and word in map(str.casefold, (*plugins.names(), *plugins.optional))
    )
    if not plugins or (word in FAMILIES and not own):
        family = choose(name, FAMILIES, "family")
        return FAMILIES[family].model_validate({**options, "family": family})
    if feature := plugins.find(name):
        return feature.from_table(options)
    if name in plugins.optional:
        return Absent(family=name)
    remedy = "For a feature of your own, name its file with --plugin (plugins= in Python)"
    problem = unknown(name, [*FAMILIES, *plugins.names()], "family")
    raise InputError("\n".join([problem, remedy, *plugins.faults]))


def load_plugins(given: Sequence[Plugin] | Plugin, optional: Collection[str] = ()) -> Plugins:
    plugins = Plugins(given, optional)
    for name, origin in plugins.named.items():
        if name.casefold() in FAMILIES.keys() - _LATER:
            raise InputError(f"{origin}: eegrec has a family called {name}; rename the function")
    return plugins
