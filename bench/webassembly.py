"""The size of the WebAssembly engine, and its speed in Chromium beside the native one's.

Run `make javascript` first, and this in a network namespace: `make bench-javascript` does both.
"""

import gzip
import shutil
import sys
import timeit
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from command_trials import HEADSET
from recordings import physionet

import bcimi

sys.path.append(str(Path(__file__).parents[1] / "tests" / "network"))
from driving import chromium, serving

PACKAGE = Path(__file__).parents[1] / "build" / "javascript" / "package"
TIMED = """async () => {
  const { Decoder } = await import("/bcimi/index.js");
  const bytes = async (name) => (await fetch(name, { cache: "no-store" })).arrayBuffer();
  const decoder = await Decoder.load(await bytes("/model"));
  const x = new Float32Array(await bytes("/samples")), size = 80 * decoder.channels.length;
  return Math.min(...Array.from({ length: 20 }, () => {
    decoder.reset();
    const start = performance.now();
    for (let at = 0; at < x.length; at += size) decoder.process(x.subarray(at, at + size));
    return (performance.now() - start) / 1000;
  }));
}"""


def in_python(decoder: bcimi.SelfPacedDecoder, x: np.ndarray) -> float:
    """Return the seconds that Python's stream takes for the same chunks."""
    stream, chunks = decoder.stream(), [x[:, at : at + 80] for at in range(0, x.shape[1], 80)]
    return min(timeit.repeat(lambda: [*map(stream.process, chunks)], stream.reset, number=1))


if __name__ == "__main__":
    engine = (PACKAGE / "bcimi.wasm").read_bytes()
    print(f"{len(engine) / 1e3:.0f} kB, and {len(gzip.compress(engine)) / 1e3:.0f} kB compressed\n")
    print(
        "| channels | ms a window | times real time | ms in Python's stream |\n"
        + "| --- " * 4
        + "|"
    )
    bcimi.set_num_threads(1)
    *training, test = physionet(7, (4, 8, 12))
    with TemporaryDirectory() as folder, serving(folder) as url, chromium() as open_page:
        shutil.copytree(PACKAGE, Path(folder, "bcimi"))
        page = open_page(f"{url}/bcimi/example.html", "example")
        for channels in (HEADSET, test.ch_names):
            decoder = bcimi.SelfPacedDecoder(channels=channels).fit(training)
            bcimi.save(decoder, Path(folder, "model"))
            (x := test.pick(channels).data).T.astype(np.float32).tofile(Path(folder, "samples"))
            seconds, native, windows = page.evaluate(TIMED), in_python(decoder, x), x.shape[1] / 80
            cells = 1e3 * seconds / windows, test.duration / seconds, 1e3 * native / windows
            print("| {} | {:.2g} | {:,.0f} | {:.2g} |".format(len(channels), *cells))
