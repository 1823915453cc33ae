"""Holds replies to proto/openapi.json: status, headers, media type and body."""

import functools
import json
import re

import jsonschema

from harness.paths import REPOSITORY

SPEC_PATH = REPOSITORY / "proto" / "openapi.json"
METHODS = ("get", "put", "post", "delete", "patch")

# An array longer than this is validated by a few telling elements.
SHORT_ARRAY = 8


def inline_references(node, root):
    if isinstance(node, list):
        return [inline_references(element, root) for element in node]
    if not isinstance(node, dict):
        return node
    if "$ref" in node:
        target = functools.reduce(dict.__getitem__, node["$ref"].split("/")[1:], root)
        return inline_references(target, root)
    return {key: inline_references(value, root) for key, value in node.items()}


@functools.cache
def document():
    """The OpenAPI document with its references resolved."""
    source = json.loads(SPEC_PATH.read_text())
    return inline_references(source, source)


def operations():
    """Each one's (method, path template, operation)."""
    return [(method.upper(), template, item[method])
            for template, item in document()["paths"].items()
            for method in METHODS if method in item]


def operation_ids():
    return [operation["operationId"] for _, _, operation in operations()]


def example_body(operation):
    """Its example of a JSON body, if it takes one."""
    content = operation.get("requestBody", {}).get("content", {})
    return content.get("application/json", {}).get("example")


def example_query(operation):
    """Its examples of the query parameters that it requires."""
    return {each["name"]: each["example"] for each in operation.get("parameters", [])
            if each["in"] == "query" and each.get("required")}


def example_registration():
    """The definition that the other operations' examples are written for."""
    return example_body(document()["paths"]["/v1/distributions"]["post"])


@functools.cache
def problem_statuses():
    """The status of each problem code."""
    codes = document()["components"]["schemas"]["Problem"]["x-codes"]
    return {code: int(status) for status in codes for code in codes[status]}


def status_of(code):
    return problem_statuses()[code]


def to_json_schema(node):
    """Spells OpenAPI's `nullable` as JSON Schema does."""
    if isinstance(node, list):
        return [to_json_schema(element) for element in node]
    if not isinstance(node, dict):
        return node
    schema = {key: to_json_schema(value) for key, value in node.items()}
    if node.get("nullable"):
        schema["type"] = [node["type"], "null"]
    return schema


def abridged(value):
    """Cuts long arrays down to their ends, their extremes and one element of each type."""
    if isinstance(value, dict):
        return {key: abridged(member) for key, member in value.items()}
    if not isinstance(value, list):
        return value
    if len(value) > SHORT_ARRAY:
        by_type = dict(zip(map(type, value), value))
        extremes = [min(value), max(value)] if by_type.keys() <= {int, float} else []
        value = [value[0], *extremes, *by_type.values()]
    return [abridged(element) for element in value]


def assert_documented(value, schema):
    """The document leaves objects open, so that clients accept later fields; replies get no such
    slack."""
    if isinstance(value, dict) and "properties" in schema:
        for key, member in value.items():
            assert key in schema["properties"], f"the field {key!r} is not in the OpenAPI document"
            assert_documented(member, schema["properties"][key])
    elif isinstance(value, list) and "items" in schema:
        for element in value:
            assert_documented(element, schema["items"])


_validators = {}


def validate(value, schema):
    """`schema` must be a part of document()."""
    if id(schema) not in _validators:
        _validators[id(schema)] = jsonschema.Draft4Validator(to_json_schema(schema))
    value = abridged(value)
    if error := next(_validators[id(schema)].iter_errors(value), None):
        raise AssertionError(f"{value} breaks the OpenAPI document at {error.json_path}: "
                             f"{error.message}")
    assert_documented(value, schema)


@functools.cache
def route_patterns():
    return [(method, re.compile(re.sub(r"\{\w+\}", "[^/]+", template)), operation)
            for method, template, operation in operations()]


def response_for(method, path, status):
    """What the document promises for this outcome. Off its routes that is a problem."""
    for known_method, pattern, operation in route_patterns():
        if method == known_method and pattern.fullmatch(path):
            responses = operation["responses"]
            assert str(status) in responses or status >= 400, f"{method} {path} gave {status}"
            return responses.get(str(status), responses["default"])
    assert status >= 400, f"{method} {path} is not in the OpenAPI document, yet gave {status}"
    return document()["components"]["responses"]["Problem"]


def validate_headers(response, reply):
    for name, header in response.get("headers", {}).items():
        values = reply.headers.get_all(name, [])
        assert len(values) <= 1, f"{name} was sent {len(values)} times"
        assert values or not header.get("required"), f"{reply} lacks the header {name}"
        for value in values:
            assert re.search(header["schema"].get("pattern", ""), value), f"{name}: {value}"


def validate_reply(method, target, reply):
    if method == "OPTIONS" and reply.status == 204:
        return  # A CORS preflight belongs to no operation.
    path = target.partition("?")[0]
    response = response_for("GET" if method == "HEAD" else method, path, reply.status)
    validate_headers(response, reply)
    if "content" not in response:
        assert not reply.body
        return
    assert reply.media_type in response["content"] | response.get("x-formats", {}), \
        f"{reply} came as {reply.media_type!r}"
    if method != "HEAD" and reply.media_type.endswith("json"):
        validate(reply.json, response["content"][reply.media_type]["schema"])
    if method != "HEAD" and reply.media_type == "application/problem+json":
        assert reply.json["status"] == status_of(reply.json["code"]) == reply.status
