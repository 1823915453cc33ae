"""The distributions that the benchmarks register, and checks on what comes back."""

import functools
import time

import numpy

from harness import DISTRIBUTIONS

MILLION = 1_000_000
BINARY = "application/octet-stream"


def weights(count):
    return numpy.random.default_rng(1).random(count)


@functools.cache
def weights_as_text(count):
    """With up to 17 digits, as programs write doubles."""
    return list(map(repr, weights(count).tolist()))


def json_body(count, repeats=1):
    return f'{{"weights":[{",".join([",".join(weights_as_text(count))] * repeats)}]}}'.encode()


def csv_body(count, repeats=1):
    """Up to ten repeats have labels of one length."""
    block = "".join(f"item{row:06},{text}\n" for row, text in enumerate(weights_as_text(count)))
    blocks = (block.replace("item", f"item{repeat}") for repeat in range(repeats))
    return f"name,weight\n{''.join(blocks)}".encode()


def register(api, count, **query):
    return api.created(api.post(DISTRIBUTIONS, body=weights(count).tobytes(), content_type=BINARY,
                                query=query | {"dtype": "float64"}))


def time_registration(api, body, content_type, count, repeats=1):
    """Returns the seconds until the reply to one of the bodies above, and the distribution."""
    began = time.perf_counter()
    reply = api.post(DISTRIBUTIONS, body=body, content_type=content_type, validate=False,
                     query={"dtype": "float64"} if content_type == BINARY else {})
    seconds = time.perf_counter() - began
    distribution = api.created(reply)
    last = distribution.read(offset=count * repeats - 1, limit=2)["weights"]
    assert last == [weights(count)[-1]], f"the weights end in {last}"
    return seconds, distribution


def sample_draws(api, path, count, accept=None):
    """The body of one reply, once it has proved to hold `count` draws of a million items."""
    reply = api.get(path, accept=accept, validate=False)
    body = reply.expect()
    draws = numpy.frombuffer(body, "<u4") if accept == BINARY else numpy.array(body["draws"])
    assert len(draws) == count and 0 <= draws.min() and draws.max() < MILLION, reply
    assert len(numpy.unique(draws)) > count / 3, f"too few different draws in {reply}"
    return reply.body
