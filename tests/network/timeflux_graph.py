"""FOLDER SETTINGS: replay `samples` through the node in a graph, and write what it gave."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

os.chdir(sys.argv[1])
settings, start = json.loads(sys.argv[2]), pd.Timestamp("2020-01-01")
x = np.fromfile("samples", np.float32).reshape(-1, len(settings["names"]))
times = start + pd.to_timedelta(np.arange(len(x)) * 6250, "us")
with pd.HDFStore("in.hdf5", "w") as store:
    store.append("eeg", pd.DataFrame(x, times, settings["names"]).iloc[:, ::-1])
    if starts := settings["starts"]:
        store.append("cues", pd.DataFrame({"label": "go", "data": "{}"}, times[starts]))
Path("out.hdf5").unlink(missing_ok=True)

replay = {"filename": "in.hdf5", "keys": ["/eeg", "/cues"], "timespan": 0.7, "resync": False}
save = {"filename": "out.hdf5", "path": ".", "min_itemsize": 20}
nodes = [
    {"id": "replay", "module": "timeflux.nodes.hdf5", "class": "Replay", "params": replay},
    {"id": "decode", "module": "timeflux_bcimi.nodes", "class": "Decode"},
    {"id": "save", "module": "timeflux.nodes.hdf5", "class": "Save", "params": save},
]
nodes[1]["params"] = settings["params"]
edges = [
    {"source": "replay:eeg", "target": "decode"},
    {"source": "replay:cues", "target": "decode:events"},
    {"source": "decode", "target": "save:table"},
    {"source": "decode:events", "target": "save:commands"},
]
Path("app.json").write_text(json.dumps({"graphs": [{"nodes": nodes, "edges": edges, "rate": 0}]}))
subprocess.run([Path(sys.executable).with_name("timeflux"), "app.json"], timeout=200, check=True)

with pd.HDFStore("out.hdf5") as store:
    tables = [store.get(key) if key in store else pd.DataFrame() for key in ("table", "commands")]
tables[1] = tables[1].iloc[:, :1]
found = [[[(t - start).total_seconds(), *row] for t, *row in own.itertuples()] for own in tables]
Path("found.json").write_text(json.dumps(found))
