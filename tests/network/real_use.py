"""The page's controls, its game and its menu, and a game on the WebSocket."""

import json
import os
import sys
import threading
from contextlib import suppress
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest
from driving import Program, chromium, look, until, wait_for
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

import bcimi
from bcimi import live

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
os.chdir(sys.argv[1])
run = bcimi.simulate(duration=200, erd=0.8, ch_names=live.SimulatedPerson().ch_names, sfreq=250)
bcimi.save(bcimi.SelfPacedDecoder().fit(run), "me.bcimi")
site = ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=EXAMPLES))
threading.Thread(target=site.serve_forever, daemon=True).start()
options = "--show", "--no-browser", "--websocket", 9100, "--origin", "https://games.test/"
program = Program("live", "me.bcimi", "--board", "simulated", *options, "--sensitivity", 2)
address = program.says(r"ws://127.0.0.1:9100/\S+")


def refusal(url, **options):
    with pytest.raises(InvalidStatus) as caught:
        connect(url, proxy=None, **options)
    return caught.value.response.status_code


def next_row(game, wanted):
    return until(lambda: wanted(row := json.loads(game.recv(30))) and row)


assert refusal("ws://127.0.0.1:9100/") == refusal(address[:-1]) == 403
for origin in ("https://elsewhere.test", "null", "http://localhost.elsewhere.test"):
    assert refusal(address, origin=origin) == 403
assert refusal(address, additional_headers={"Host": "elsewhere.test:9100"}) == 403
with open("/proc/net/tcp") as table:
    assert [row.split()[1] for row in table if ":238C 00000000:0000" in row] == ["0100007F:238C"]
second = Program("live", "me.bcimi", "--board", "simulated", "--websocket", 9100)
assert second.says("port 9100 cannot be opened")

with chromium() as open_page, connect(address, origin="https://games.test", proxy=None) as game:
    page = open_page(program.url)
    example = open_page(f"http://127.0.0.1:{site.server_port}/browser_game.html#{address}", "game")
    wait_for(page, "#validity", "Valid")
    assert page.input_value("#sensitivity") == "2"
    page.select_option("#sensitivity", "0.5")
    program.says("the sensitivity is 0.5")
    for nonsense in ("{", "[]", '{"sensitivity": -1, "paused": "yes"}', b"\xff"):
        game.send(nonsense)
    game.send('{"sensitivity": 4}')
    until(lambda: page.input_value("#sensitivity") == "4")
    look(page, "live controls")
    page.click("#hold")
    row = next_row(game, lambda row: row["fault"] == "paused")
    assert (row["valid"], row["control"], row["event"]) == (False, 0, "")
    wait_for(page, "#validity", "Paused")
    look(page, "live paused")
    game.send('{"paused": false, "sensitivity": 1}')
    wait_for(page, "#validity", "Valid")

    page.click("text=Game")
    wait_for(page, "#goal", "Walk to the star")
    with connect(address, proxy=None) as fresh:
        cell = int(page.get_attribute("#player", "data-cell"))
        step = {"left": -1, "right": 1}[next_row(fresh, lambda row: row["event"])["event"]]
        page.wait_for_selector(f"#player[data-cell='{cell + step}']")
        look(page, "game")
        page.click("text=Menu")
        page.fill("#words", "<b>Yes</b>, No")
        page.wait_for_selector("#items .lit:has-text('<b>')")  # the old items have one lit too
        assert page.locator("#items li").all_inner_texts() == ["<b>Yes</b>", "No"]
        next_row(fresh, lambda row: row["event"])
    page.wait_for_selector("#chosen:has-text('No')")  # the next task comes 9 s later
    look(page, "menu")
    wait_for(example, "#commands", "right")
    look(example, "browser game")
    program.finish(stop=True)
    with suppress(ConnectionClosed):
        while True:
            row = json.loads(game.recv(30))
    assert not row["valid"]
    wait_for(example, "#status", "Disconnected")
