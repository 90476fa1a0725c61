"""The feature families that a recipe can name."""

from collections.abc import Mapping
from typing import Any

from eegrec.errors import InputError
from eegrec.features.families.bandpower import BandPower
from eegrec.features.families.complexity import Complexity
from eegrec.features.families.connectivity import Connectivity
from eegrec.features.families.embedding import Embedding
from eegrec.features.families.fourier import Fourier
from eegrec.features.families.lag_spectrum import LagSpectrum
from eegrec.features.families.rqa import Rqa
from eegrec.features.families.significance import Significance
from eegrec.features.families.spectrum import Spectrum
from eegrec.features.family import Family
from eegrec.messages import listing
from eegrec.settings import choose, known_keys

FAMILIES: dict[str, type[Family]] = {
    "rqa": Rqa,
    "significance": Significance,
    "connectivity": Connectivity,
    "embedding": Embedding,
    "complexity": Complexity,
    "spectrum": Spectrum,
    "lag_spectrum": LagSpectrum,
    "fourier": Fourier,
    "bandpower": BandPower,
}


def parse_family(table: Any) -> Any:
    """The settings in a recipe's `[features.NAME]` table."""
    if not isinstance(table, Mapping):
        return table
    table = known_keys(
        table, {key: None for kind in FAMILIES.values() for key in kind.model_fields}
    )
    if "family" not in table:
        raise InputError(f'the key "family" is required: one of {listing(FAMILIES)}')
    family = choose(table["family"], FAMILIES, "family")
    return FAMILIES[family].model_validate({**table, "family": family})
