"""The examples in the README and the docs run as written, and the tables are complete."""

import re
import shlex
import shutil

import pytest

import alchemcore as ac
from alchemcore._plugins.contract import options_of
from alchemcore.config import impossible_options, schema, settings, sums
from alchemcore.options import describe_options
from alchemcore_network import _options as network
from support import FIXTURES, ROOT, invoke

PAGES = sorted(ROOT.glob("docs/*.md"))
DOCS = "".join(page.read_text(encoding="utf-8") for page in PAGES)
WORKED = ("binding.md", "hydration.md")  # test_worked_pages.py follows these


def blocks(text):
    return re.findall(r"^```(\w+)\n(.*?)^```$", text, re.M | re.S)


@pytest.fixture
def clone(tmp_path, monkeypatch):
    shutil.copytree(FIXTURES, tmp_path / "fixtures")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    "page",
    [
        page
        for page in PAGES
        if page.name not in WORKED and re.search("```(sh|python|toml)", page.read_text("utf-8"))
    ],
    ids=lambda page: page.name,
)
def test_examples(page, clone):
    names = {}
    for language, code in blocks(page.read_text(encoding="utf-8")):
        if language == "python":
            exec(code, names)
        elif language == "toml":
            (clone / "example.toml").write_text(code)
            assert not ac.run("example.toml").failures
        for line in code.splitlines() if language == "sh" else ():
            result = invoke(*shlex.split(line)[1:])
            assert result.exit_code == 0, result.output


def test_the_readme_shows_the_real_output_and_ci_runs_its_test_command(clone):
    (_, example), (_, tests), (_, shown), *_ = blocks(
        (ROOT / "README.md").read_text(encoding="utf-8")
    )
    assert invoke(*shlex.split(example.split("bin/alchemcore ")[1])).stdout == shown
    assert tests in (ROOT / ".ci/run").read_text()


def test_the_tutorial_is_the_example_plugin():
    source = (ROOT / "examples/toy-plugin/alchemcore_toy/__init__.py").read_text()
    parts = [
        code
        for kind, code in blocks((ROOT / "docs/plugin-tutorial.md").read_text("utf-8"))
        if kind == "python"
    ]
    assert "\n\n".join(parts[:-1]) in source


def test_every_option_is_documented():
    classes = [
        *schema.SECTIONS.values(),
        *impossible_options.check_option_classes(),
        settings.InputOptions,
        settings.RunOptions,
        network.NetworkOptions,
        sums.ConstantOptions,
    ]
    classes += map(options_of, [*ac.registry.parsers.values(), *ac.registry.estimators.values()])
    names = {spec.name for cls in classes for spec in describe_options(cls)}
    assert {name for name in names if not re.search(f"`{name}[` ]", DOCS)} == set()


def test_every_code_is_documented():
    paths = [*ROOT.glob("alchemcore/**/*.py"), *ROOT.glob("plugins/*/alchemcore_*/*.py")]
    source = "".join(path.read_text(encoding="utf-8") for path in paths)
    found = set(re.findall(r'(?:Finding|Advice)\(\s*"([a-z-]+)"', source))
    assert len(found) > 30 and {code for code in found if f"`{code}`" not in DOCS} == set()
