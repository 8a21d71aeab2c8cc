"""Every code block in the README and the manual runs. Docstrings run as doctests."""

import doctest
import re
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page):
    return re.findall(
        r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL
    )


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page)], ids=lambda p: p.name
)
def test_code_blocks_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # The README's two shell commands are run by .ci/run.
    allowed = {"pycon", "sh"} if page.name == "README.md" else {"pycon"}
    assert {language for language, _ in blocks(page)} <= allowed
    session = "\n".join(code for language, code in blocks(page) if language == "pycon")
    session = re.sub(r"\n\n(?!>>>)", "\n<BLANKLINE>\n", session)
    test = doctest.DocTestParser().get_doctest(session, {}, page.name, str(page), 0)
    failed, attempted = doctest.DocTestRunner().run(test)
    plt.close("all")
    assert attempted > 0
    assert failed == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_files_that_a_page_names_exist(page):
    text = page.read_text("utf-8")
    linked = [page.parent / name for name in re.findall(r"\]\((?!http)([^)#]+)", text)]
    named = [
        ROOT / name for name in re.findall(r"\b(?:examples|tests)/[\w/]+\.\w+", text)
    ]
    scripts = [
        ROOT / "examples" / "studies" / name
        for name in re.findall(r"`(\w+\.py)\b", text)
        if page.name == "accuracy.md"
    ]
    assert [path for path in linked + named + scripts if not path.exists()] == []


def test_the_manual_uses_every_study():
    text = (ROOT / "docs" / "accuracy.md").read_text("utf-8")
    studies = {path.name for path in (ROOT / "examples" / "studies").glob("*.py")}
    assert studies == set(re.findall(r"`(\w+\.py)\b", text))
