import ast
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
LAYERS = [
    "_arrays",
    "_extras",
    "_files",
    "_names",
    "_mne",
    "_npy",
    "_core",
    "_stateful",
    "information",
    "signal",
    "engine",
    "learning",
    "recording",
    "decoders",
    "evaluation",
    "metrics",
    "report",
    "live",
    "cli",
    "__main__",
]


def imports():
    """Yield each module's path, its layer, and a layer that it imports."""
    for path in (ROOT / "src" / "bcimi").rglob("*.py"):
        layer = path.relative_to(ROOT / "src" / "bcimi").parts[0].removesuffix(".py")
        tree = ast.parse(path.read_text("utf-8"))
        for node in ast.walk(tree) if layer != "__init__" else ():
            modules = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            if isinstance(node, ast.ImportFrom):
                modules += [f"{node.module}.{alias.name}" for alias in node.names]
            used = {module.split(".")[1] for module in modules if module.startswith("bcimi.")}
            if node not in tree.body:  # `plot` and the like fetch the drawing code when called
                used.discard("report")
            yield from ((path.name, layer, other) for other in used - {layer, "__version__"})


def test_imports_go_one_way():
    upward = [row for row in imports() if LAYERS.index(row[2]) > LAYERS.index(row[1])]
    assert upward == []


def test_the_reference_shares_no_code_with_the_product():
    assert [row for row in imports() if "reference" in row] == []


def test_vector_code_shares_no_symbol_with_baseline_code():
    """The linker keeps one copy of a shared inline function, and it could keep the AVX one."""
    objects = list(ROOT.glob("build/cp*/csrc/CMakeFiles/bcimi_avx*.dir/kernels/*.o"))
    if not objects or not shutil.which("nm"):
        pytest.skip("needs nm and an x86-64 build by make")
    listing = subprocess.run(
        ["nm", "-gC", "--defined-only", *objects], capture_output=True, text=True, check=True
    )
    symbols = [line for line in listing.stdout.splitlines() if " " in line and "DW.ref" not in line]
    assert symbols
    assert [
        line for line in symbols if "avx" not in line and "__clang_call_terminate" not in line
    ] == []
