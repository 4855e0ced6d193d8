"""A class's name says which class it is."""

import re
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).parents[1]
# The public result takes the name of the statement that it reports on.
DELIBERATE = {"Constraint": ["linsolve/solution/constraint.py", "tablo/tree/agents.py"]}


def test_no_two_classes_share_a_name_by_accident():
    homes = defaultdict(list)
    for path in sorted(path for package in ("linsolve", "tablo") for path in (ROOT / package).rglob("*.py")):
        for name in re.findall(r"^class (\w+)", path.read_text(encoding="utf-8"), re.MULTILINE):
            homes[name].append(path.relative_to(ROOT).as_posix())
    assert {name: paths for name, paths in homes.items() if len(paths) > 1} == DELIBERATE
