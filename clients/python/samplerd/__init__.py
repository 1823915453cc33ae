"""A client for samplerd, the sampling daemon. Start from `Client`, or from `samplerd.deap`."""

from ._client import Client
from ._errors import BadRequest, Error, NotEnoughItems, NotFound, Unavailable, VersionMismatch
from ._handles import Distribution, Population, Sampler
from ._results import Description, Item, Items, Sample

__version__ = "1.1.0"

__all__ = [
    "BadRequest", "Client", "Description", "Distribution", "Error", "Item", "Items",
    "NotEnoughItems", "NotFound", "Population", "Sample", "Sampler", "Unavailable",
    "VersionMismatch",
]
