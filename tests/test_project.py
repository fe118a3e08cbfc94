"""The docs tell the truth, and the package keeps its shape."""

import ast
import importlib
import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")), *sorted((ROOT / "docs/guide").glob("*.md"))]
PUBLIC = ["skcare", *(f"skcare.{path.stem}" for path in sorted((ROOT / "skcare").glob("[a-z]*.py")))]
LAYERS = [
    {"exceptions", "_warn", "_progress"},
    {"_core", "noise"},
    {"_io", "_uncertainty"},
    {"inference", "autocovariance", "equations", "linalg", "simulate", "lamperti"},
    {"_estimators"},
    {"diagnostics", "_sktime"},
    {"_plots"},
    {"forecasting", "plotting", "__init__"},
]


def code_of(page):
    return re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def imports_by_module():
    imports = {}
    for path in (ROOT / "skcare").rglob("*.py"):
        nodes = ast.parse(path.read_text(encoding="utf-8")).body
        names = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
        names |= {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
        imports[".".join(path.relative_to(ROOT).with_suffix("").parts)] = names
    return imports


@pytest.mark.filterwarnings("error::skcare.exceptions.SkcareWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if code_of(page)], ids=lambda page: page.name)
def test_the_code_in_the_docs_runs(page, capsys):
    exec("\n".join(code_of(page)), {})
    assert capsys.readouterr().out


def test_the_readme_prints_what_it_says(capsys):
    (code,) = code_of(ROOT / "README.md")
    exec(code, {})
    printed, promised = capsys.readouterr().out, re.findall(r"# prints (.*)", code)
    assert promised
    assert all(text in printed for text in promised)


def test_the_map_of_the_paper_names_real_tests():
    cited = set(re.findall(r"`(test_\w+)`", (ROOT / "docs/paper.md").read_text(encoding="utf-8")))
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "tests").glob("test_*.py"))
    assert cited
    assert cited <= set(re.findall(r"def (test_\w+)", source))


@pytest.mark.parametrize("name", PUBLIC)
def test_whatever_is_public_is_declared_and_documented(name):
    module, reference = importlib.import_module(name), (ROOT / "docs/api.rst").read_text(encoding="utf-8").split()
    defined = {key for key, value in vars(module).items() if getattr(value, "__module__", None) == name}
    assert {key for key in defined if not key.startswith("_")} <= set(module.__all__)
    for key in module.__all__:
        assert key in reference
        assert ">>>" in getattr(module, key).__doc__ or issubclass(getattr(module, key), tuple)


def test_imports_run_one_way():
    imports, height = imports_by_module(), {part: level for level, layer in enumerate(LAYERS) for part in layer}
    TopologicalSorter(imports).prepare()  # raises on a cycle
    for module, names in imports.items():
        part = module.split(".")[1]
        assert all(height[name.split(".")[1]] <= height[part] for name in names if name.startswith("skcare.")), module
        assert part != "_core" or not {name.split(".")[0] for name in names} & {"pandas", "sklearn", "sktime"}, module
