"""Tables that take several transactions to write or to delete."""

import array

import pytest

from harness import Distribution, wait_until

CHUNK_WEIGHTS = (256 << 10) // 8
CHUNKS = 64
SIZE = CHUNKS * CHUNK_WEIGHTS


def put_large(die, **query):
    """Only the last item has a weight."""
    body = bytes(8 * (SIZE - 1)) + array.array("d", [1]).tobytes()
    return die.client.put(die.path, body=body, content_type="application/octet-stream",
                          query=query | {"dtype": "float64"})


@pytest.mark.parametrize("ending", ["delete", "replace", "expire"])
def test_a_table_goes_although_one_statement_could_not_delete_it(launch, postgres, store, ending):
    die = Distribution(launch().api, "large")
    postgres.sql(f"""
        CREATE FUNCTION time_out() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
            IF (SELECT count(*) FROM deleted) > {CHUNKS // 2} THEN RAISE query_canceled; END IF;
            RETURN NULL;
        END $$;
        CREATE TRIGGER slow AFTER DELETE ON samplerd_chunks REFERENCING OLD TABLE AS deleted
            EXECUTE FUNCTION time_out();""", store)
    put_large(die, **{"ttl_seconds": 1} if ending == "expire" else {}).expect(201)
    if ending == "delete":
        die.delete().expect(204)
    if ending == "replace":
        die.replace(weights=[1]).expect()
    left = "2" if ending == "replace" else "0"  # a definition and its values
    wait_until(lambda: postgres.sql("SELECT count(*) FROM samplerd_chunks", store) == left,
               "the chunks to be deleted")


def test_a_write_fails_if_the_database_has_lost_one_of_its_steps(launch, postgres, store):
    """A failover to an asynchronous standby can do that in the middle of a write."""
    die = launch().api.create(weights=[0, 1])
    postgres.sql("""
        CREATE FUNCTION lose() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RETURN NULL; END $$;
        CREATE TRIGGER lost BEFORE INSERT ON samplerd_chunks FOR EACH ROW
            WHEN (NEW.number BETWEEN 16 AND 31) EXECUTE FUNCTION lose();""", store)
    put_large(die).problem("unavailable", mentions="send it again")
    elsewhere = die.through(launch().api)
    assert elsewhere.draws(1) == [1]

    postgres.sql("DROP TRIGGER lost ON samplerd_chunks", store)
    put_large(die).expect()
    assert elsewhere.draws(1) == [SIZE - 1]
