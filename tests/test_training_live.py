"""Training and keys in real time, with Debian's Chromium and Xvfb."""

import shutil

import pytest
from support import in_loopback_only


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium on the path")
@pytest.mark.parametrize("script", ["training.py", "training_mishaps.py"])
def test_in_a_browser(script, tmp_path):
    print(in_loopback_only(script, tmp_path))


@pytest.mark.skipif(not shutil.which("Xvfb"), reason="needs Xvfb on the path")
def test_keys_on_a_virtual_display(tmp_path):
    in_loopback_only("keys.py", tmp_path)
