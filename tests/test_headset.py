"""From a headset to a game. These run in real time, with Debian's Chromium."""

import shutil

import pytest
from support import in_loopback_only

pytestmark = pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium on the path")


@pytest.mark.parametrize("script", ["headset.py", "amplifiers.py", "mishaps.py", "real_use.py"])
def test_in_a_browser(script, tmp_path):
    print(in_loopback_only(script, tmp_path))
