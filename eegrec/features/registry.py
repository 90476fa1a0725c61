"""The feature families that a recipe can name."""

from collections.abc import Mapping
from typing import Any

from eegrec.errors import InputError
from eegrec.features.bandpower import BandPower
from eegrec.features.complexity import Complexity
from eegrec.features.connectivity import Connectivity
from eegrec.features.embedding import Embedding
from eegrec.features.family import Family
from eegrec.features.fourier import Fourier
from eegrec.features.lags import LagSpectrum
from eegrec.features.rqa import Rqa
from eegrec.features.significance import Significance
from eegrec.features.spectrum import Spectrum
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
