"""FOLDER KIND...: run each kind's model in Chromium, from the npm package in the folder."""

import json
import sys
from pathlib import Path

from driving import chromium, look, serving, wait_for

folder, found = Path(sys.argv[1]), {}
DECODE = """async (kind) => {
  const { Decoder } = await import("/bcimi/index.js");
  const bytes = async (name) => (await fetch(`/${kind}/${name}`)).arrayBuffer();
  const decoder = await Decoder.load(await bytes("model"));
  const x = new Float32Array(await bytes("samples"));
  const size = 37 * decoder.channels.length, lines = [];
  for (let start = 0; start < x.length; start += size) {
    for (const w of decoder.process(x.subarray(start, start + size))) {
      lines.push([w.time, +w.valid, decoder.classes.indexOf(w.command), ...w.axes, ...w.proba]);
    }
  }
  return lines.map((line) => line.join(" ")).join("\\n");
}"""

with serving(folder) as url, chromium() as open_page:
    page = open_page(f"{url}/bcimi/example.html", "example")
    found |= {kind: page.evaluate(DECODE, kind) for kind in sys.argv[2:]}
    for name in ("model", "samples"):
        page.set_input_files(f"#{name}", folder / "switch" / "samples")
    wait_for(page, "#said", "model")
    found["refusal"] = page.inner_text("#said")
    page.set_input_files("#model", folder / "switch" / "model")
    wait_for(page, "#said", " s: ")
    found["example"] = page.inner_text("#said")
    look(page, "webassembly")
(folder / "found.json").write_text(json.dumps(found))
