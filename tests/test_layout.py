"""The rules of docs/design.md that the import linter cannot see."""

import ast
import re
from collections import Counter, defaultdict
from pathlib import Path

from bfmodels.catalogue.families import FAMILIES
from tests.helpers import STUDIES

ROOT = Path(__file__).parent.parent
PACKAGE = ROOT / "bfmodels"
SOURCES = {path: path.read_text(encoding="utf-8") for path in PACKAGE.rglob("*.py")}
NODES = [(path, node) for path, text in SOURCES.items() for node in ast.walk(ast.parse(text))]


def layer_of(path):
    return path.relative_to(PACKAGE).parts[0]


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def test_no_folder_has_more_than_15_files():
    tops = [ROOT / name for name in ("bfmodels", "tests", "validation", "benchmarks", "docs")]
    files = [p for top in tops for p in top.rglob("*") if p.is_file() and p.suffix != ".pyc"]
    kept = [p for p in files if not any(part[0] == "." for part in p.relative_to(ROOT).parts)]
    assert {folder for folder, n in Counter(p.parent for p in kept).items() if n > 15} == set()


def test_the_tests_have_a_folder_for_each_layer():
    layers = {path.parent.name for path in PACKAGE.glob("*/__init__.py")}
    assert layers - {path.parent.name for path in (ROOT / "tests").glob("*/test_*.py")} == set()


def test_no_layer_touches_anothers_private_names():
    homes, uses = defaultdict(set), []
    for path, node in NODES:
        if isinstance(node, ast.FunctionDef):
            homes[node.name].add(layer_of(path))
        elif isinstance(node, ast.Name | ast.Attribute):
            name = node.id if isinstance(node, ast.Name) else node.attr
            if isinstance(node.ctx, ast.Store):
                homes[name].add(layer_of(path))
            elif isinstance(node, ast.Attribute) and is_private(name):
                uses.append((layer_of(path), name))
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("bfmodels"):
            assert not any(
                map(is_private, [*node.module.split("."), *(a.name for a in node.names)])
            )
    assert [(layer, name) for layer, name in uses if homes[name] and layer not in homes[name]] == []


def test_the_record_the_report_and_the_command_line_know_no_study():
    names = [name for study in STUDIES for name in (study.__name__, study.title)]
    names += [family.__name__ for tag, family in FAMILIES.items() if tag != "plain"]
    # Nor may they ask which one they have, or read what only its family understands.
    words = re.compile("|".join([*names, r"\.(family|study|tag) (==|!=|in|not)", r"\.design\b"]))
    found = {
        (path.name, word.group())
        for layer in ("record", "report", "cli")
        for path in (PACKAGE / layer).rglob("*.*")
        if path.suffix in (".py", ".html") and (word := words.search(path.read_text("utf-8")))
    }
    assert found == set()


def test_imports_stand_at_the_top_of_their_files():
    functions = [(path, node) for path, node in NODES if isinstance(node, ast.FunctionDef)]
    inside = {
        path.relative_to(PACKAGE).as_posix()
        for path, function in functions
        if any(isinstance(node, ast.Import | ast.ImportFrom) for node in ast.walk(function))
    }
    assert inside == {"cli/main.py", "common/progress.py", "estimators/model/terms/lowering.py"}


def test_each_catch_of_everything_says_why():
    caught = [
        SOURCES[path].splitlines()[node.lineno - 1]
        for path, node in NODES
        if isinstance(node, ast.ExceptHandler)
        and (node.type is None or ast.unparse(node.type).endswith("Exception"))
    ]
    assert [line for line in caught if "  # " not in line] == []
