"""The feature families that a recipe can name."""

from eegrec.features.bandpower import BandPower
from eegrec.features.family import Family
from eegrec.features.rqa import Rqa

FAMILIES: dict[str, type[Family]] = {
    "rqa": Rqa,
    "bandpower": BandPower,
}
