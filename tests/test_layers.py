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
    "_core",
    "reference",
    "information",
    "signal",
    "learning",
    "recording",
    "decoders",
    "evaluation",
    "metrics",
    "report",
    "cli",
    "__main__",
]


def test_imports_go_one_way():
    upward = []
    for path in (ROOT / "src" / "bcimi").rglob("*.py"):
        layer = path.relative_to(ROOT / "src" / "bcimi").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text("utf-8"))) if layer != "__init__" else ():
            modules = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            modules += [node.module] if isinstance(node, ast.ImportFrom) else []
            used = [module.split(".")[1] for module in modules if module.startswith("bcimi.")]
            upward += [
                (path.name, other) for other in used if LAYERS.index(other) > LAYERS.index(layer)
            ]
    assert upward == []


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
