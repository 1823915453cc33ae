"""Sends a file as a user would, and follows the advice that comes back."""

import io
import re

import numpy

from harness.client import DISTRIBUTIONS

CURL = "application/x-www-form-urlencoded"
BINARY = "application/octet-stream"
DRINKS = {"green tea": 50, "coffee": 30, "water": 15}


def upload(api, body, content_type=CURL, headers=None, **query):
    body = body.encode() if isinstance(body, str) else body
    return api.post(DISTRIBUTIONS, body=body, content_type=content_type, query=query,
                    headers=headers)


def upload_doubles(api, body, headers=None, **query):
    return upload(api, body, BINARY, headers, dtype="float64", **query)


def items(api, reply):
    """What was registered: a dict if it has labels, else a list."""
    stored = api.created(reply).read()
    values = stored["weights"]
    return dict(zip(stored["labels"], values)) if stored.get("labels") else values


def assert_reads(api, body, wanted, advice="", content_type=CURL, **query):
    """Asserts that the body gives `wanted`, and again with its `read_as`.

    `advice` lists options such as "header=true", with spaces between. Each must first be named by
    a refusal, and is then added.
    """
    for option in advice.split():
        reply = upload(api, body, content_type, **query).json
        said = reply.get("detail", "")
        assert re.search(rf"\b{re.escape(option)}(?!\w)", said), f"no {option} in {reply}"
        query.update([option.split("=")])
    reply = upload(api, body, content_type, **query)
    assert items(api, reply) == wanted
    if "read_as" in reply.json:
        others = {key: query[key] for key in query.keys() & {"scale", "scheme"}}
        forced = upload(api, body, content_type, **others | reply.json["read_as"])
        assert items(api, forced) == wanted
        assert forced.json["read_as"] == reply.json["read_as"]


def saved(array, save=numpy.save, **options):
    """The bytes of the file that NumPy writes."""
    file = io.BytesIO()
    save(file, array, **options)
    return file.getvalue()
