"""A game of one line, steered by `bcimi live me.bcimi --udp 127.0.0.1:29200`.

Usage: python udp_consumer.py [PORT]
"""

import json
import socket
import sys

MOVES, WIDTH = {"left": -1, "right": 1}, 21

with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as inbox:
    inbox.bind(("127.0.0.1", int(sys.argv[1]) if len(sys.argv) > 1 else 29200))
    print("listening", flush=True)
    place = WIDTH // 2
    while True:
        window = json.loads(inbox.recv(65536))
        if window["valid"] and window["event"] in MOVES:
            place = min(max(place + MOVES[window["event"]], 0), WIDTH - 1)
            print(f"{'o':.>{place + 1}}".ljust(WIDTH, "."), window["event"], flush=True)
