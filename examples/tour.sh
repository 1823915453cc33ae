#!/bin/sh
# A tour of the API with curl and jq. It deletes what it registers.
#
# Usage: examples/tour.sh [URL]
set -eu
api=${1:-http://127.0.0.1:8080}/v1

call() { curl --silent --show-error --fail-with-body "$@"; }
step() { printf '\n# %s\n' "$1"; }

step "Register weights at any scale. JSON needs no header."
id=$(call "$api/distributions" -d '{"name": "drinks", "weights": {"tea": 5, "coffee": 3}}' |
    jq -r .id)
drinks=$api/distributions/$id
call "$drinks"

step "Draw. The reply names its seed, and the same seed gives the same draws."
call "$drinks/draws?count=5&seed=42"

step "Skip ahead in that stream, and ask for one label a line."
call "$drinks/draws?count=2&seed=42&offset=3" -H 'Accept: text/plain'

step "Update in place, provided that nobody else has. The key makes a retry safe."
etag=$(call "$drinks" -o /dev/null -w '%header{etag}')
call -X PATCH "$drinks/weights" -H "If-Match: $etag" -H 'Idempotency-Key: open-the-bar' \
    -d '{"append": {"juice": 1}, "add": {"coffee": 1}}'
call "$drinks/weights"

step "That ETag is now out of date. Every refusal gives the cause and the way out."
curl --silent -X PATCH "$drinks/weights" -H "If-Match: $etag" -d '{"set": {"tea": 0}}'

step "Draw without replacement."
call "$drinks/draws?count=3&seed=42&replace=false"

step "Count a trillion draws without making them."
call "$drinks/draws?count=1000000000000&seed=42&output=counts"

step "Replace the weights with a spreadsheet's, and have them expire in an hour."
printf 'Drink;Orders\ntea;1,5\nwater;2,5\n' |
    call -X PUT "$drinks?ttl_seconds=3600" --data-binary @-
call "$drinks/weights"

step "Pick parents by tournament in one call, storing nothing."
call "$api/parents" -d '{"fitness": [3, -1, 4, 1], "selection": {"scheme": "tournament"},
                         "count": 3, "seed": 42}'

step "Draw from a formula: a Poisson law, then a normal density."
call "$api/draws" -d '{"pmf": "m^k/factorial(k)", "params": {"m": 2000}, "count": 3, "seed": 42}'
call "$api/draws" -d '{"pdf": "exp(-x^2/2)", "count": 3, "seed": 42}'

step "Delete."
call -X DELETE "$drinks" -w '%{http_code}\n'
