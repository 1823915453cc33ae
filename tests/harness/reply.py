"""One HTTP reply, and what tests assert about it."""

import functools
import json

from harness import spec

UNCHECKED = object()


def refuse_constant(name):
    raise ValueError(f"{name} is not JSON")


def refuse_repeated_keys(pairs):
    members = dict(pairs)
    assert len(members) == len(pairs), f"a key is repeated among {[key for key, _ in pairs]}"
    return members


class Reply:
    def __init__(self, response):
        """Reads an http.client.HTTPResponse to its end."""
        self.status, self.headers, self.body = response.status, response.headers, response.read()

    def __repr__(self):
        return f"<{self.status} {self.body[:600]!r}>"

    @property
    def media_type(self):
        return self.headers.get("Content-Type", "").partition(";")[0].strip()

    @property
    def etag(self):
        return self.headers["ETag"]

    @property
    def text(self):
        return self.body.decode()

    @functools.cached_property
    def json(self):
        return json.loads(self.text, parse_constant=refuse_constant,
                          object_pairs_hook=refuse_repeated_keys)

    def expect(self, status=200):
        """Asserts the status. Returns the body: parsed if it is JSON, else as bytes."""
        assert self.status == status, f"expected {status}, got {self}"
        return self.json if self.body and self.media_type.endswith("json") else self.body

    def problem(self, code, pointer=UNCHECKED, line=UNCHECKED, mentions=()):
        """Asserts a refusal with this code and its status, and returns the problem.

        `mentions` is a text, or several, that the detail must hold.
        """
        problem = self.expect(spec.status_of(code))
        assert problem["code"] == code, f"expected {code}, got {self}"
        for key, wanted in (("pointer", pointer), ("line", line)):
            assert wanted in (UNCHECKED, problem.get(key)), f"expected {key} {wanted}, got {self}"
        for text in [mentions] if isinstance(mentions, str) else mentions:
            assert text in problem["detail"], f"expected a mention of {text!r}, got {self}"
        return problem
