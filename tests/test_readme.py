import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
# The example book has a netting set with a minimum transfer whose last trade is a floor.
WARNINGS = ["-W", "error::UserWarning", "-W", "ignore:Margin calls under a minimum transfer"]


@pytest.mark.parametrize(
    "page", ["README.md", "docs/stress_tests.md", "docs/sensitivities.md", "docs/capital.md", "docs/price.md"]
)
def test_the_examples_run(page, tmp_path):
    examples = re.findall(r"```(sh|python)\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    assert examples
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for language, code in examples:
        interpreter = ["sh", "-ec"] if language == "sh" else [sys.executable, *WARNINGS, "-c"]
        done = subprocess.run(
            [*interpreter, code], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
