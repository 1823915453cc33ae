"""The OpenAPI document is valid, and it and the daemon have the same routes."""

import json
import pathlib
import re
import uuid

import jsonschema
import pytest

from harness import DISTRIBUTIONS, REPOSITORY, Wire, spec

pytestmark = pytest.mark.one_store

OFFICIAL_SCHEMA = pathlib.Path("/usr/share/openapi-specification/schemas/v3.0/schema.json")
TEMPLATES = list(spec.document()["paths"])

each_operation = pytest.mark.parametrize("method, template, operation", spec.operations(),
                                         ids=spec.operation_ids())


@pytest.fixture
def place(api):
    """place(template) is a path that exists. Its distribution is the document's own example."""
    made = api.create(**spec.example_registration())
    return lambda template: template.format(id=made.id, name="icon.svg")


def examples(holder):
    """Of a request or response: each media type's example, and its schema."""
    return {media_type: (owner["example"], content["schema"])
            for media_type, content in holder.get("content", {}).items()
            for owner in (content["schema"], content) if "example" in owner}


def query_of(operation):
    return {parameter["name"]: parameter["schema"] for parameter in operation.get("parameters", [])
            if parameter["in"] == "query"}


def test_the_document_is_valid_openapi():
    jsonschema.validate(json.loads(spec.SPEC_PATH.read_text()),
                        json.loads(OFFICIAL_SCHEMA.read_text()))
    assert len(set(spec.operation_ids())) == len(spec.operations()), "an operationId is repeated"


def test_the_daemon_serves_the_document(api):
    assert api.get("/openapi.json").body == spec.SPEC_PATH.read_bytes()


def test_the_reference_has_every_route_option_and_problem_code():
    page = (REPOSITORY / "docs/api.md").read_text()
    schemas = spec.document()["components"]["schemas"]
    for template in set(TEMPLATES) - {"/console/{name}"}:
        assert f" {template}`" in page
    for name in ("Definition", "Update", "DrawOptions", "ParentOptions", "Description"):
        assert [field for field in schemas[name]["properties"] if f"`{field}`" not in page] == []
    rows = re.findall(r"^\| (\d{3}) \|(.*?)\|", page, re.MULTILINE)
    assert spec.problem_statuses() == {
        code: int(status) for status, codes in rows for code in re.findall(r"\w+", codes)}


def test_the_document_has_the_daemons_problem_codes():
    rows = re.findall(r'\{(\d{3}), "(\w+)"', (REPOSITORY / "proto/base/problem.c").read_text())
    assert {code: int(status) for status, code in rows} == spec.problem_statuses()


@each_operation
def test_the_examples_fit_their_schemas_and_work(api, place, method, template, operation):
    request = operation.get("requestBody", {})
    for holder in (request, *operation["responses"].values()):
        assert examples(holder) or "content" not in holder
        for example, schema in examples(holder).values():
            spec.validate(example, schema)

    for media_type, (text, _) in examples(request).items() or [(None, ("", None))]:
        body = (text if isinstance(text, str) else json.dumps(text)).encode()
        reply = api.request(method, place(template), body=body or None, content_type=media_type,
                            query=spec.example_query(operation))
        assert reply.status in (200, 201, 204), reply


@pytest.mark.parametrize("ending", ["draws", "parents"])
def test_the_examples_of_draws_are_what_their_seed_gives(api, place, ending):
    template = f"{DISTRIBUTIONS}/{{id}}/{ending}"
    operation = spec.document()["paths"][template]["post"]
    shown, _ = examples(operation["responses"]["200"])["application/json"]
    drawn = api.post(place(template), spec.example_body(operation)).expect()
    assert drawn | {"id": shown["id"]} == shown


@pytest.mark.parametrize("template", TEMPLATES)
def test_a_path_allows_just_the_documented_methods(api, place, template):
    documented = {method for method, known, _ in spec.operations() if known == template}
    allowed = documented | ({"HEAD"} if "GET" in documented else set())
    for method in {"GET", "POST", "PUT", "PATCH", "DELETE", "TRACE", "BREW"} - documented:
        reply = api.request(method, place(template))
        reply.problem("method_not_allowed")
        assert set(reply.headers["Allow"].split(", ")) - {"OPTIONS"} == allowed


@pytest.mark.parametrize("template", [t for method, t, _ in spec.operations() if method == "GET"])
def test_head_is_get_without_the_body(api, place, template):
    path = place(template) + {"draws": "?seed=1&count=50000", "items": "?label=tea"}.get(
        template.rpartition("/")[2], "")
    got = api.get(path)
    with Wire(api.url) as wire:
        wire.send_head("HEAD", path)
        head = wire.reply("HEAD")
        wire.send_head("GET", "/healthz")
        assert wire.reply().expect() == {"status": "ok"}, "HEAD left bytes on the connection"
    assert head.status == 200
    for name in ("Content-Type", "ETag", "Cache-Control", "Sampler-Stream"):
        assert head.headers[name] == got.headers[name]
    if template.endswith(("draws", "weights", "{id}")):
        assert int(head.headers["Content-Length"]) == len(got.body)


@pytest.mark.parametrize("path", [
    "/v1", "/v2/distributions", "/v1/distributionsx", "/healthz/x", "//healthz", "/console/",
    "/console/missing.js", "/console/../openapi.json", f"{DISTRIBUTIONS}//draws",
    f"{DISTRIBUTIONS}/{uuid.UUID(int=1)}", f"{DISTRIBUTIONS}/{{id}}/draw",
    f"{DISTRIBUTIONS}/{{id}}/draws/1",
])
def test_other_paths_are_not_found(api, place, path):
    api.get(place(path)).problem("not_found")
    assert api.head(place(path)).status == 404


def test_the_document_has_the_decoders_fields():
    sources = "".join(path.read_text() for path in (REPOSITORY / "proto").rglob("*.[ch]"))
    schemas = spec.document()["components"]["schemas"]
    in_bodies = {field for name in ("Definition", "Selection", "Update", "NewItems", "TakeOptions")
                 for field in schemas[name]["properties"]}
    in_bodies |= set(schemas["NewItems"]["properties"]["items"]["items"]["properties"])
    in_bodies |= {"requests", *schemas["Batch"]["properties"]["requests"]["items"]["properties"]}
    in_queries = {name for _, _, operation in spec.operations() for name in query_of(operation)}
    assert set(re.findall(r'"(\w+)",[\s\\]+read_', sources)) == in_bodies | in_queries


def edges(schema):
    """Yields values at the ends of a query parameter's range, and whether each is allowed."""
    for bound, step in (("minimum", -1), ("maximum", 1)):
        if bound in schema:
            yield schema[bound], not schema.get(f"exclusive{bound.title()}")
            yield schema[bound] + step, False
    if choices := [True, False] if schema.get("type") == "boolean" else schema.get("enum"):
        yield from ((choice, True) for choice in choices)
        yield "other", False


@each_operation
def test_the_query_takes_just_what_is_documented(api, place, method, template, operation):
    path = place(template)
    table = b"1\n2\n" if "text/csv" in operation.get("requestBody", {}).get("content", {}) else None

    def refusal(name, value):
        reply = api.request(method, path, body=table, query={name: value})
        return reply.json if reply.status >= 400 and reply.json.get("pointer") == f"/{name}" else {}

    if template.startswith("/v1"):
        assert "no field" in refusal("bogus", 1)["detail"]
    for name, schema in query_of(operation).items():
        assert "no field" not in refusal(name, "?").get("detail", "")
        for value, allowed in edges(schema):
            found = refusal(name, value)
            assert "must be" not in found.get("detail", "") if allowed else found, (name, value)
