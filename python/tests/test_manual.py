"""The programs of the manual run as written."""

import re
import subprocess
import sys
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"


def test_every_program_runs() -> None:
    subprocess.run([sys.executable, "-m", "gtransnet", "new", "plate"], check=True)
    names: dict[str, object] = {}
    for page in sorted(DOCS.glob("*.md")):
        for program in re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL):
            exec(program, names)
    assert {"run", "simulation", "u"} <= names.keys()
