import ast
import graphlib
import inspect
import sys

import pytest
from programs import ROOT, USER_ENVIRONMENT, run
from programs import rigscope as command

import rigscope


def test_the_version_is_the_commands():
    assert command("--version").stdout == f"rigscope {rigscope.__version__}\n"


def test_opencv_is_loaded_only_for_images():
    script = """
import pathlib, rigscope
loaded = lambda: "libopencv" in pathlib.Path("/proc/self/maps").read_text()
rigscope.noise(rigscope.simulate_noise(white=1, duration=10))
print([getattr(rigscope._native, job) and loaded() for job in ("noise", "fusion", "cameras")])
"""
    assert (
        run(sys.executable, "-c", script, env=USER_ENVIRONMENT).stdout == "[False, False, True]\n"
    )


@pytest.mark.parametrize("name", rigscope.__all__)
def test_everything_public_has_a_docstring(name):
    public = getattr(rigscope, name)
    methods = [value for key, value in vars(public).items() if not key.startswith("_")]
    for item in [public, *filter(inspect.isfunction, methods)]:
        assert item.__doc__, item


@pytest.mark.parametrize("name", rigscope._native.__all__)
def test_the_stubs_name_what_is_compiled(name):
    def public(names):
        return {name for name in names if not name.startswith("_")}

    module = getattr(rigscope._native, name)
    stub = ast.parse((ROOT / f"python/rigscope/_native/{name}.pyi").read_text()).body
    declared = [node for node in stub if not isinstance(node, ast.ImportFrom)]
    assert {getattr(node, "name", None) or node.target.id for node in declared} == public(
        dir(module)
    )
    for node in declared:
        if isinstance(node, ast.ClassDef):
            methods = public(method.name for method in node.body)
            assert methods == public(dir(getattr(module, node.name)))


def test_no_module_imports_itself_through_others():
    imports = {}
    for path in (ROOT / "python/rigscope").rglob("*.py*"):
        if path.suffix in (".py", ".pyi"):
            name = "_native" if path.parent.name == "_native" else path.stem
            for node in ast.walk(ast.parse(path.read_text())):
                if isinstance(node, ast.ImportFrom) and node.level > 0:
                    modules = [node.module] if node.module else [each.name for each in node.names]
                    imports.setdefault(name, set()).update(modules)
    assert "_native" in imports["_result"]
    graphlib.TopologicalSorter(imports).prepare()
