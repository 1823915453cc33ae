"""A client for samplerd, the sampling daemon.

Start from `serve()`, `Client` or `AsyncClient`, or from `samplerd.deap`.
"""

from ._batch import AsyncBatch, Batch, Pending
from ._client import AsyncClient, Client
from ._errors import (BadRequest, DefinitionConflict, Error, NotEnoughItems, NotFound, Unavailable,
                      VersionMismatch)
from ._handles import (AsyncDistribution, AsyncPopulation, AsyncSampler, Distribution, Population,
                       Sampler)
from ._options import Definition, Registration, Selection
from ._results import Description, Item, Items, Sample
from ._serve import serve

__version__ = "2.0.0"

__all__ = [
    "AsyncBatch", "AsyncClient", "AsyncDistribution", "AsyncPopulation", "AsyncSampler",
    "BadRequest", "Batch", "Client", "Definition", "DefinitionConflict", "Description",
    "Distribution", "Error", "Item", "Items", "NotEnoughItems", "NotFound", "Pending", "Population",
    "Registration", "Sample", "Sampler", "Selection", "Unavailable", "VersionMismatch", "serve",
]
