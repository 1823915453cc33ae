"""A client for samplerd, the sampling daemon.

Start from `serve()`, `Client` or `AsyncClient`, or from `samplerd.deap`.
"""

import importlib
from typing import TYPE_CHECKING

__version__ = "2.0.0"

__all__ = [
    "AsyncBatch", "AsyncClient", "AsyncDistribution", "AsyncPopulation", "AsyncSampler",
    "BadRequest", "Batch", "Client", "Definition", "DefinitionConflict", "Description",
    "Distribution", "Error", "Item", "Items", "NotEnoughItems", "NotFound", "Pending", "Population",
    "Registration", "Sample", "Sampler", "Selection", "Unavailable", "VersionMismatch", "serve",
]

if TYPE_CHECKING:
    from ._batch import AsyncBatch, Batch, Pending
    from ._client import AsyncClient, Client
    from ._errors import (BadRequest, DefinitionConflict, Error, NotEnoughItems, NotFound,
                          Unavailable, VersionMismatch)
    from ._handles import (AsyncDistribution, AsyncPopulation, AsyncSampler, Distribution,
                           Population, Sampler)
    from ._options import Definition, Registration, Selection
    from ._results import Description, Item, Items, Sample
    from ._serve import serve
else:
    # The modules load on first use, so a short DEAP program that sends nothing does not pay for
    # importing TLS and asyncio.
    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        homes = "_errors", "_options", "_results", "_handles", "_batch", "_client", "_serve"
        modules = (importlib.import_module(f".{home}", __name__) for home in homes)
        found = next(getattr(module, name) for module in modules if hasattr(module, name))
        return globals().setdefault(name, found)

    def __dir__():
        return __all__
