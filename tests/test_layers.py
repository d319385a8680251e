import ast
import re
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SOURCE = ROOT / "src" / "bcimi"
LAYERS = [
    "_errors",
    "_display",
    "_moved",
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
    "parts",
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
    for path in (SOURCE).rglob("*.py"):
        layer = path.relative_to(SOURCE).parts[0].removesuffix(".py")
        tree = ast.parse(path.read_text("utf-8"))
        for node in ast.walk(tree) if layer != "__init__" else ():
            modules = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            if isinstance(node, ast.ImportFrom):
                modules += [f"{node.module}.{alias.name}" for alias in node.names]
            used = {module.split(".")[1] for module in modules if module.startswith("bcimi.")}
            yield from ((path.name, layer, other) for other in used - {layer, "__version__"})


def test_imports_go_one_way():
    upward = [row for row in imports() if LAYERS.index(row[2]) > LAYERS.index(row[1])]
    assert upward == []


def test_the_folders_of_evaluation_import_one_way():
    order = "folds", "scores", "results"
    for k, folder in enumerate(order):
        text = "".join(p.read_text("utf-8") for p in (SOURCE / "evaluation" / folder).glob("*.py"))
        assert set(re.findall(r"bcimi\.evaluation\.(\w+)", text)) <= set(order[: k + 1])


def test_no_folder_below_report_names_it():
    for layer in LAYERS[: LAYERS.index("report")]:
        for path in [*(SOURCE / layer).rglob("*.py"), *SOURCE.glob(f"{layer}.py")]:
            assert "bcimi.report" not in path.read_text("utf-8"), path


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
