import re

import pytest

import microstudio as ms
from microstudio.core.options import flag
from microstudio.prepare.options import Preparation
from microstudio.synthesis.guide import GuideOptions
from microstudio.synthesis.registry import METHODS
from tests.materials import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_examples_run(page, tmp_path, monkeypatch):
    text = page.read_text(encoding="utf-8")
    assert [link for link in re.findall(r"\]\(([^)#]+)", text) if not (page.parent / link).exists()] == []
    monkeypatch.chdir(tmp_path)
    for example in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(example, {})


def test_the_reference_lists_every_public_name_and_option():
    text = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    declarations = [Preparation, GuideOptions, *(method.options for method in METHODS.values())]
    flags = [flag(name, default) for options in declarations for name, (_, default) in options.declared().items()]
    assert [name for name in (*ms.__all__, *flags) if f"`{name}" not in text] == []
