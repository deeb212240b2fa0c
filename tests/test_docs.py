"""Runs each page of the manual from top to bottom, in a new folder.

A block with title="NAME" is saved as that file, python blocks share one program, and sh blocks are commands.
"""

import os
import re
import subprocess
from pathlib import Path

import pytest

import leapmc
from leapmc.cli.app import application
from leapmc.job import METHODS, Job
from support import COMMAND

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w*)(?: +title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
pages = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pages
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(COMMAND).parent}{os.pathsep}{os.environ['PATH']}")
    blocks, namespace = BLOCK.findall(page.read_text()), {"__name__": "__main__"}
    commands = "".join(text for language, title, text in blocks if language == "sh" and not title)
    for language, title, text in blocks:
        if title:
            Path(title).parent.mkdir(parents=True, exist_ok=True)
            Path(title).write_text(text)
        elif language == "python":
            exec(compile(text, page.name, "exec"), namespace)
        elif language == "sh":
            done = subprocess.run(["bash", "-ec", text], capture_output=True, text=True, timeout=280)
            assert done.returncode == 0, text + done.stderr
    for language, title, text in blocks:
        if language == "toml" and title and title not in commands and re.search("^workflow =", text, re.MULTILINE):
            assert leapmc.run(title, out=False, workers=0, allow_code=True).estimates


@pages
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", BLOCK.sub("", page.read_text())):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in PAGES[0].read_text()] == []


def test_every_common_key_method_and_command_is_documented():
    jobs, methods = ((ROOT / "docs" / name).read_text() for name in ("jobs.md", "methods.md"))
    assert [key for key in Job.model_fields if f"`{key}`" not in jobs] == []
    assert [name for name in METHODS if f"| `{name}` |" not in methods] == []
    names = [each.name or each.callback.__name__ for each in application().registered_commands]
    assert [name for name in names if f"| `leapmc {name}" not in jobs] == []
