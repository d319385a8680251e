"""Small files in each format that we parse ourselves."""

import struct

import numpy as np

SIGNAL = np.round(np.random.default_rng(0).normal(0, 20, (3, 300)), 2)
NAMES = ["C3", "Cz", "C4"]
LABELS = np.repeat(["", "left", "", "right", ""], 60)
EVENTS = ((0.6, 0.6, "left"), (1.8, 0.6, "right"))


def table(separator=",", header=("time", *NAMES, "label")):
    rows = [
        [k / 100, *sample, label]
        for k, (sample, label) in enumerate(zip(SIGNAL.T.tolist(), LABELS, strict=True))
    ]
    return "".join(separator.join(map(str, row)) + "\n" for row in [header, *rows])


def bci2000(new=True):
    """The cursor's bits straddle bytes, as they do in real files."""
    rest = (
        "\r\n[ State Vector Definition ]\r\nFeedback 1 0 0 0\r\nTargetCode 3 0 0 1\r\nCursorPosX "
        "12 0 0 4\r\n"
        "CursorPosY 12 0 2 0\r\n[ Parameter Definition ]\r\nSource int SamplingRate= 100Hz 1 % % "
        "// rate\r\nSource floatlist SourceChGain= 3 0.01 0.01muV 0.00001mV\r\nSource floatlist "
        "SourceChOffset= 3 5 5 5\r\n"
        "Source list ChannelNames= 3 C3 Cz C4\r\nSource floatlist SourceChTimeOffset= 3 0 0.25 "
        "0.5\r\nApp matrix Targets= 2 { pos%20x pos%20y } 0 50 100 50\r\n\r\n"
    )
    first = (
        "BCI2000V= 1.1 HeaderLen= {:5} SourceCh= 3 StatevectorLen= 4 DataFormat= float32"
        if new
        else "HeaderLen= {:5} SourceCh= 3 StatevectorLen= 4"
    )
    code = np.repeat([0, 1, 0, 2, 0], 60)
    records = np.zeros(300, [("x", "<f4" if new else "<i2", 3), ("states", "<u4")])
    records["x"] = np.round(100 * SIGNAL.T) + 5
    records["states"] = (code > 0) | code << 1 | 4095 << 4
    return (first.format(len(first.format(0) + rest)) + rest).encode() + records.tobytes()


def xdf():
    """The markers' clock runs 50 s behind the EEG's."""

    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    def stream(number, fields, offset, samples):
        info = "".join(f"<{key}>{value}</{key}>" for key, value in fields.items())
        head, body = (
            struct.pack("<I", number),
            b"".join(struct.pack("<Bd", 8, t) + v for t, v in samples),
        )
        return (
            chunk(2, head + f"<info>{info}</info>".encode())
            + chunk(3, head + struct.pack("<BI", 4, len(samples)) + body)
            + chunk(4, head + struct.pack("<dd", samples[0][0], offset))
        )

    channels = "".join(
        f"<channel><label>{name}</label><unit>millivolts</unit></channel>" for name in NAMES
    )
    eeg = {
        "name": "amp",
        "type": "EEG",
        "channel_count": 3,
        "nominal_srate": 100,
        "channel_format": "double64",
    }
    cues = {
        "name": "cues",
        "type": "Markers",
        "channel_count": 1,
        "nominal_srate": 0,
        "channel_format": "string",
    }
    samples = [(100 + k / 100, (x / 1000).tobytes()) for k, x in enumerate(SIGNAL.T)]
    marks = [(50 + t, bytes([1, len(label)]) + label.encode()) for t, _, label in EVENTS]
    return (
        b"XDF:"
        + chunk(1, b"<info><version>1.0</version></info>")
        + stream(1, eeg | {"desc": f"<channels>{channels}</channels>"}, 0, samples)
        + stream(2, cues, 50, marks)
    )
