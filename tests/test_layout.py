"""The promises about the tree: which way imports run, what is public, and that links hold."""

import ast
import graphlib
import importlib
import re
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
TOPS = ("cli", "gateware", "host", "platforms", "sim", "spec")

MAY_IMPORT = {
    "spec": set(),
    "gateware": {"spec"},
    "platforms": {"spec", "gateware"},
    "sim": {"spec", "gateware"},
    "sim/model": {"spec"},
    "host": {"spec"},
}


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_run_one_way(folder):
    text = "\n".join(path.read_text("utf-8") for path in (ROOT / folder).rglob("*.py"))
    imported = set(re.findall(r"^\s*(?:from|import) spwm\.(\w+)", text, re.MULTILINE))
    assert imported <= MAY_IMPORT[folder] | {folder.split("/")[0]}
    if "gateware" not in MAY_IMPORT[folder] | {folder}:
        assert not re.search(r"^\s*(?:from|import) amaranth", text, re.MULTILINE)


def imports_by_module():
    """Which of our modules each one names, under TYPE_CHECKING and in functions too."""
    paths = {
        ".".join(("spwm", *path.relative_to(ROOT).with_suffix("").parts)): path
        for top in TOPS
        for path in (ROOT / top).rglob("*.py")
    }
    modules = {name.removesuffix(".__init__") for name in paths}
    graph = {}
    for name, path in paths.items():
        found = graph[name.removesuffix(".__init__")] = set()
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom):
                source = resolve_name(
                    "." * node.level + (node.module or ""), name.rpartition(".")[0]
                )
                named = (f"{source}.{alias.name}" for alias in node.names)
                found |= {each if each in modules else source for each in named} & modules
    return graph


def test_no_modules_import_each_other_in_a_circle():
    graph = imports_by_module()
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(graph)


@pytest.mark.parametrize(
    ("package", "order"),
    [
        ("spwm.sim.inspect", ("readers", "pins", "measure", "conclude")),
        ("spwm.sim", ("model", "engine", "virtual")),
    ],
)
def test_a_step_imports_no_later_one(package, order):
    for module, imported in imports_by_module().items():
        for at, step in enumerate(order):
            if module.startswith(f"{package}.{step}"):
                later = tuple(f"{package}.{each}" for each in order[at + 1 :])
                assert not [name for name in imported if name.startswith(later)], module


def test_the_model_knows_nothing_of_what_the_gateware_is_made_from():
    planned = tuple(f"spwm.spec.{name}" for name in ("plan", "schedule", "microcode", "positions"))
    for module, imported in imports_by_module().items():
        if module.startswith("spwm.sim.model"):
            assert not [name for name in imported if name.startswith(planned)], module


def test_the_architecture_page_has_a_line_for_each_folder():
    tree = (ROOT / "docs/architecture.md").read_text("utf-8")
    listed = re.findall(r"^    ( *)(\w+)/ ", tree, re.MULTILINE)
    path, drawn = [], set()
    for indent, name in listed:
        path[len(indent) // 2 :] = [name]
        drawn.add("/".join(path))
    packages = {
        path.parent.relative_to(ROOT).as_posix()
        for top in TOPS
        for path in (ROOT / top).rglob("__init__.py")
    }
    assert drawn == packages | {"docs", "examples", "scripts", "tests"}


def test_the_api_page_lists_exactly_what_is_public():
    sections = re.split(r"^## `(.+)`$", (ROOT / "docs/api.md").read_text("utf-8"), flags=re.M)
    listed = {
        name: set(re.findall(r"`(\w+)`", " ".join(re.findall(r"^\| (`.*?) \|", text, re.M))))
        for name, text in zip(sections[1::2], sections[2::2], strict=True)
    }
    public = {}
    for top in TOPS:
        for path in (ROOT / top).rglob("__init__.py"):
            name = ".".join(("spwm", *path.parent.relative_to(ROOT).parts))
            if names := getattr(importlib.import_module(name), "__all__", None):
                public[name] = set(names)
    assert listed == public


def test_links_between_the_pages_lead_somewhere():
    broken = []
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for file, anchor in re.findall(r"\]\(([^):#]*)(?:#([^)]+))?\)", page.read_text("utf-8")):
            target = page.parent / file if file else page
            if not target.exists():
                broken.append((page.name, file))
            elif anchor:
                titles = re.findall(r"^#+ (.+)", target.read_text("utf-8"), re.MULTILINE)
                if anchor not in {
                    re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles
                }:
                    broken.append((page.name, file, anchor))
    assert broken == []
