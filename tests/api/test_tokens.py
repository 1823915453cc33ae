"""Who may do what, and that secrets stay secret."""

import pytest

from harness import DISTRIBUTIONS, Daemon, Wire, run_samplerd, spec

pytestmark = pytest.mark.one_store

TOKEN, READ_TOKEN = "all-Kq3vXw9Zr7", "read-Bn5mTy2Lp8"
OPEN_PATHS = {"/healthz", "/readyz", "/openapi.json", "/", "/console/{name}"}


@pytest.fixture(scope="module")
def daemon():
    with Daemon(token=TOKEN, read_token=READ_TOKEN, access_log=True) as guarded:
        yield guarded
        guarded.stop()
        assert TOKEN not in guarded.log and READ_TOKEN not in guarded.log


def bearer(token):
    return {"Authorization": token and f"Bearer {token}"}


@pytest.mark.parametrize("method, template, operation", spec.operations(), ids=spec.operation_ids())
def test_each_route_takes_the_tokens_that_it_should(daemon, method, template, operation):
    made = daemon.api.created(daemon.api.post(DISTRIBUTIONS, spec.example_registration()))
    path = template.format(id=made.id, name="icon.svg")

    def call(token):
        return daemon.api.request(method, path, spec.example_body(operation), headers=bearer(token),
                                  query=spec.example_query(operation))

    assert (operation.get("security") == []) == (template in OPEN_PATHS)
    for token in (None, "wrong"):
        if template in OPEN_PATHS:
            call(token).expect()
        else:
            refusal = call(token)
            refusal.problem("unauthorized", mentions="Bearer")
            assert refusal.headers["WWW-Authenticate"]

    if method == "GET" or template.endswith(("/draws", "/parents", "/survivors", "/batch")):
        call(READ_TOKEN).expect()
    else:
        call(READ_TOKEN).problem("forbidden")
    assert made.describe().expect() == made.description
    assert call(TOKEN).status in (200, 201, 204)


@pytest.mark.parametrize("header", [
    "", "Bearer", "Bearer ", TOKEN, f"Basic {TOKEN}", f"Bearer{TOKEN}", f"Bearer {TOKEN[:-1]}",
    f"Bearer {TOKEN}x", f"Bearer {TOKEN.upper()}", f"Bearer {TOKEN} {TOKEN}",
    f"Bearer {TOKEN * 300}",
], ids=lambda header: header[:30])
def test_a_near_miss_is_no_token(daemon, header):
    refusal = daemon.api.get(DISTRIBUTIONS, headers={"Authorization": header})
    refusal.problem("unauthorized")
    assert TOKEN[:-1] not in refusal.text


@pytest.mark.parametrize("header", [f"bearer {TOKEN}", f"BEARER   {TOKEN} "])
def test_the_schemes_case_and_spacing_are_free(daemon, header):
    daemon.api.get(DISTRIBUTIONS, headers={"Authorization": header}).expect()


def test_a_token_in_the_query_is_neither_taken_nor_logged(daemon):
    daemon.api.get(DISTRIBUTIONS, query={"access_token": TOKEN}, headers=bearer(None)).problem(
        "unauthorized")


def test_a_stranger_cannot_tell_which_ids_exist(daemon):
    made = daemon.api.create(weights=[1])
    present = daemon.api.get(made.path, headers=bearer(None))
    made.delete().expect(204)
    assert daemon.api.get(made.path, headers=bearer(None)).body == present.body


def test_a_strangers_upload_is_refused_before_it_is_sent(daemon):
    with Wire(daemon.url) as wire:
        wire.send_head("POST", DISTRIBUTIONS, "Content-Length: 100000000", "Expect: 100-continue")
        wire.reply().problem("unauthorized")


def test_tokens_come_from_files_without_their_line_ends(launch, tmp_path):
    (tmp_path / "all").write_text(f"{TOKEN}\n")
    (tmp_path / "read").write_text(f"{READ_TOKEN}\r\n")
    api = launch(token_file=tmp_path / "all", read_token_file=tmp_path / "read").api
    statuses = [api.post(DISTRIBUTIONS, [1], headers=bearer(token)).status
                for token in (None, READ_TOKEN, TOKEN)]
    assert statuses == [401, 403, 201]


def test_a_read_token_alone_lets_nobody_write(launch):
    api = launch(read_token=READ_TOKEN).api
    api.get(DISTRIBUTIONS, headers=bearer(READ_TOKEN)).expect()
    for token in (None, "", READ_TOKEN):
        assert api.post(DISTRIBUTIONS, [1], headers=bearer(token)).status in (401, 403)


def test_an_empty_token_file_does_not_open_the_daemon(tmp_path):
    for text in ("", "\n"):
        (tmp_path / "token").write_text(text)
        done = run_samplerd(listen="127.0.0.1:0", token_file=tmp_path / "token")
        assert done.returncode == 2 and "token_file" in done.stderr


@pytest.mark.parametrize("flags", [
    [f"--token={TOKEN}", f"--read-token={TOKEN}"], [f"--token={TOKEN} x"], [f"--tokn={TOKEN}"],
], ids=["same twice", "space", "misspelt"])
def test_a_refused_start_does_not_quote_a_token(flags):
    done = run_samplerd("--listen=127.0.0.1:0", *flags)
    assert done.returncode == 2 and TOKEN not in done.stderr


@pytest.mark.parametrize("address", ["0.0.0.0:0", "[::]:0"])
def test_beyond_loopback_it_needs_a_token_or_leave(address):
    done = run_samplerd(listen=address)
    assert done.returncode == 2 and "token" in done.stderr and "allow_anonymous" in done.stderr
