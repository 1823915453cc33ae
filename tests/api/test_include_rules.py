"""The check of #include lines that `make lint` runs."""

import pytest

from lint.includes import find_faults


def faults(**includes):
    return list(find_faults({path.replace("_", "/") + ".c": f'#include "{header}"\n'
                             for path, header in includes.items()}))


def test_includes_in_one_direction_pass():
    assert not faults(server_http_a="proto/json/a.h", proto_json_a="proto/base/a.h",
                      proto_base_a="sampler.h", lib_draw_a="lib/base/a.h")


@pytest.mark.parametrize("includes, word", [
    ({"proto_json_a": "proto/table/a.h", "proto_table_a": "proto/json/a.h"}, "circle"),
    ({"server_http_a": "lib/base/size.h"}, "private"),
    ({"examples_a": "lib/base/size.h"}, "private"),
    ({"proto_json_a": "server/base/log.h"}, "higher layer"),
    ({"server_http_a": "../../lib/base/size.h"}, "root"),
])
def test_each_kind_of_fault_is_found(includes, word):
    (fault,) = faults(**includes)
    assert word in fault
