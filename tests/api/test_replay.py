"""Draws depend on the definition, the options and the seed alone."""

import pathlib
import random

import pytest

from harness.specimens import METHODS, observe, register_one_of_each, uneven

KERNEL_FLAGS = {"avx2": {"avx2", "fma"}, "avx512": {"avx512f", "avx512dq", "avx512vl"}}


@pytest.mark.one_store
@pytest.mark.parametrize("method", METHODS)
def test_batches_join_up_by_offset(api, method):
    made = api.create(weights=uneven(5000), method=method)
    whole = made.draws(100_000, seed=42)
    for offset, count in ((0, 1), (0, 333), (333, 667), (1, 15), (4095, 2), (17, 99_983)):
        assert made.draws(count, seed=42, offset=offset) == whole[offset:offset + count]
    assert made.draws(100, seed=43) != whole[:100]


@pytest.mark.one_store
@pytest.mark.parametrize("place", [2**32, 2**34, 2**53, 2**63])
def test_far_offsets_join_up_too(api, place):
    made = api.create(weights=uneven(5000))
    halves = made.draws(21, offset=place - 21), made.draws(40, offset=place)
    assert made.draws(61, offset=place - 21) == halves[0] + halves[1]
    assert halves[1] != made.draws(40)


@pytest.mark.one_store
def test_all_64_bits_of_a_seed_count(api):
    made, streams = api.create(weights=[1] * 1000), set()
    seeds = [0, 1, 2**32, 2**53, 2**53 + 1, 2**63, 2**64 - 1]
    for seed in seeds:
        reply = made.draw(count=20, seed=seed).expect()
        assert reply["seed"] == str(seed)
        assert reply == made.draw(count=20, seed=str(seed)).expect()
        assert reply == api.get(f"{made.path}/draws?count=20&seed={seed}").expect()
        streams.add(tuple(reply["draws"]))
    assert len(streams) == len(seeds)


@pytest.mark.one_store
def test_a_fresh_seed_is_reported_and_replays(api):
    made = api.create(weights=[1] * 1000)
    first, second = (made.draw(count=20).expect() for _ in range(2))
    assert first["seed"] != second["seed"]
    assert first == made.draw(count=20, seed=first["seed"], stream=first["stream"]).expect()
    made.draw(stream=first["stream"] + 1).problem("unsupported", pointer="/stream")


@pytest.mark.one_store
def test_fresh_seeds_do_not_repeat_after_a_restart(launch):
    daemon = launch(threads=1)
    before = daemon.api.post("/v1/draws", {"weights": [1]}).expect()["seed"]
    assert daemon.restart().api.post("/v1/draws", {"weights": [1]}).expect()["seed"] != before


@pytest.mark.one_store
def test_the_count_is_one_unless_given(api):
    made = api.create(weights=[0, 1])
    for method in ("GET", "POST"):
        assert api.request(method, f"{made.path}/draws").expect()["draws"] == [1]
    assert made.draws(0) == []
    made.draw(count=5 * 10**12).problem("over_limit", pointer="/count")


@pytest.mark.one_store
@pytest.mark.parametrize("key, value", [
    ("count", -3), ("count", 2.5), ("count", True), ("seed", -2**63 - 1), ("seed", 2**64),
    ("seed", 1.5), ("seed", "0x10"), ("seed", ""), ("offset", -1), ("probabilities", "maybe"),
    ("cuont", 3),
])
def test_a_bad_option_is_named_in_body_and_query(api, key, value):
    made = api.create(weights=[1])
    made.draw(**{key: value}).problem("bad_field", pointer=f"/{key}")
    api.get(f"{made.path}/draws", query={key: value}).problem("bad_field", pointer=f"/{key}")


@pytest.mark.one_store
@pytest.mark.parametrize("scale", ["weights", "log_weights"])
@pytest.mark.parametrize("method", METHODS)
def test_the_history_of_updates_does_not_matter(api, method, scale):
    generator, values = random.Random(2), [1.0]
    made = api.create(**{scale: values}, method=method)
    for step, growth in enumerate([1, 14, 1, 111, 1, 895, 1, 0, 0, 4000, 0]):
        appended = uneven(growth, step)
        values += appended
        place, other = generator.randrange(len(values)), generator.randrange(len(values))
        values[place] = 50 * generator.random()
        made.update(append=appended, set=[[place, values[place]]], add=[[other, 0.1]]).expect()
        values[other] += 0.1
        assert made.draws(1000) == api.create(**{scale: values}, method=method).draws(1000)


@pytest.mark.parametrize("ending", ["stop", "kill"])
def test_a_restart_changes_nothing(launch, ending):
    daemon = launch()
    distributions, deleted = register_one_of_each(daemon.api), daemon.api.create(weights=[1])
    deleted.delete().expect(204)
    before = observe(distributions)
    getattr(daemon, ending)()
    daemon.start()
    assert observe(distributions) == before
    deleted.describe().problem("not_found")


@pytest.mark.one_store
@pytest.mark.parametrize("setting", [{"kernel": "avx2"}, {"kernel": "avx512"}, {"threads": 7}],
                         ids=str)
def test_kernels_and_threads_change_nothing(launch, setting):
    cpu_flags = set(pathlib.Path("/proc/cpuinfo").read_text().split())
    if not KERNEL_FLAGS.get(setting.get("kernel"), set()) <= cpu_flags:
        pytest.skip(f"this CPU lacks {setting['kernel']}")
    daemon = launch(kernel="portable", threads=1)
    distributions = register_one_of_each(daemon.api)
    before = observe(distributions)
    daemon.restart(**setting)
    assert observe(distributions) == before
