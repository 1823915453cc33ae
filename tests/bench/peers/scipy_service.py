"""scipy_service.py PORT serves draws as a Python shop would, with every cheap speed-up taken."""

import sys

import fastapi
import numpy
import ujson
import uvicorn
from scipy.stats.sampling import DiscreteAliasUrn

generator = numpy.random.Generator(numpy.random.SFC64(1))
urn = DiscreteAliasUrn(generator.random(1_000_000), random_state=generator)
app = fastapi.FastAPI()


@app.get("/v1/distributions/{id}/draws")
async def draw(id: str, count: int = 1):
    """Being async spares it the thread pool, and a Response spares it FastAPI's slow encoder."""
    reply = {"id": id, "version": 1, "seed": "12345678901234567890", "stream": 1,
             "draws": urn.rvs(count).tolist()}
    return fastapi.Response(ujson.dumps(reply), media_type="application/json")


if __name__ == "__main__":
    uvicorn.run(app, host="127.0.0.1", port=int(sys.argv[1]), loop="uvloop", http="httptools",
                access_log=False, log_level="error", proxy_headers=False, server_header=False)
