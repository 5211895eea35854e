"""The programs of the manual run as written."""

import re
import subprocess
import sys
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"


def test_every_program_runs() -> None:
    text = "".join(page.read_text(encoding="utf-8") for page in sorted(DOCS.glob("*.md")))
    programs = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    assert programs
    subprocess.run([sys.executable, "-m", "gtransnet", "new", "plate"], check=True)
    subprocess.run([sys.executable, "-c", "\n".join(programs)], check=True)
