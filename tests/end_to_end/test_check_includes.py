"""The check of include directions must be able to fail."""

import runpy
from pathlib import Path

import pytest

find_faults = runpy.run_path(str(Path(__file__).parents[2] / ".ci/check_includes.py"))["find_faults"]
FOLDERS = """
vestige_folder(map OPTIMIZE 3)
vestige_folder(plan/view USES map PRIVATE fmt::fmt)
vestige_folder(io/map USES map)
vestige_folder(survey USES plan/view
  io/map)
"""


@pytest.mark.parametrize(
    ("sources", "fault"),
    [
        ({"kernels/gp/a.h": '#include "host/map/b.h"'}, "kernels may not depend on host/map"),
        ({"host/plan/view/a.h": '\n#include "host/io/map/b.h"'}, "host/plan/view/a.h:2"),
        ({"host/plan/view/a.h": '#include "host/survey/b.h"'}, "may not depend on host/survey"),
        (
            {"host/plan/view/a.h": '#include "host/map/b.h"', "host/map/b.h": '#include "host/plan/view/a.h"'},
            "host/map/b.h",
        ),
        ({"host/survey/a.h": '#include "host/map/b.h"', "host/map/b.cpp": "write_file(a, b);"}, "open no files"),
        ({"host/map/a.cpp": '--count; throw InputError("give --voxel-m");'}, "not flags"),
        ({"host/survey/a.cpp": 'return "<h1>Site</h1>";'}, "belong in host/report"),
        ({"include/vestige/a.h": "#include <tbb/task.h>"}, "only the standard library and Eigen"),
    ],
)
def test_a_wrong_direction_is_found(sources, fault):
    (found,) = find_faults(sources, FOLDERS)
    assert fault in found
