"""The check of include directions must be able to fail."""

import runpy
from pathlib import Path

import pytest

find_faults = runpy.run_path(str(Path(__file__).parents[2] / ".ci/check_includes.py"))["find_faults"]


@pytest.mark.parametrize(
    ("sources", "fault"),
    [
        ({"kernels/gp/a.h": '#include "host/io/b.h"'}, "kernels/gp may not depend on host/io"),
        ({"host/io/a.h": '\n#include "host/rti/b.h"'}, "host/io/a.h:2"),
        ({"host/plan/a.h": '#include "host/survey/b.h"'}, "may not depend on host/survey"),
        ({"host/plan/a.h": '#include "host/map/b.h"', "host/map/b.h": '#include "host/plan/a.h"'}, "each other"),
        ({"include/vestige/a.h": "#include <tbb/task.h>"}, "only the standard library and Eigen"),
    ],
)
def test_a_wrong_direction_is_found(sources, fault):
    (found,) = find_faults(sources)
    assert fault in found
