"""A script for OpenViBE's box "Python 3 scripting", which defines the names that start with OV.

The box has the setting "Model", a Signal as its input, and two outputs: a Streamed matrix with the
control signal and then the probabilities, and Stimulations with the commands.
"""

import numpy as np

import bcimi

FIRST_LABEL = 0x8101  # OVTK_StimulationId_Label_01 stands for the model's first class


class BcimiBox(OVBox):
    def process(self) -> None:
        while len(self.input[0]):
            chunk = self.input[0].pop()
            if isinstance(chunk, OVSignalHeader):
                self.start(chunk)
            elif isinstance(chunk, OVSignalBuffer):
                self.decode(chunk)
            else:
                self.output[0].append(OVStreamedMatrixEnd(chunk.startTime, chunk.endTime))
                self.output[1].append(OVStimulationEnd(chunk.startTime, chunk.endTime))

    def start(self, header: OVSignalHeader) -> None:
        self.stream, self.origin = None, None
        names = header.dimensionLabels[: header.dimensionSizes[0]]
        source = {"ch_names": names, "sfreq": header.samplingRate}
        self.stream = bcimi.load_stream(self.setting["Model"], **source)
        empty = self.stream.process(np.empty((len(names), 0)))
        labels, times = [*(empty.axes or ["control"]), *empty.classes], (header.startTime,) * 2
        self.output[0].append(OVStreamedMatrixHeader(*times, [len(labels)], labels))
        self.output[1].append(OVStimulationHeader(*times))

    def decode(self, chunk: OVSignalBuffer) -> None:
        if self.stream is None:  # OpenViBE has logged why, and goes on
            return
        if self.origin is None:
            self.origin = self.sent = chunk.startTime
        out = self.stream.process(np.reshape(chunk, (len(self.stream.ch_names), -1)))
        rows = np.column_stack([out.control, *([] if out.proba is None else [out.proba])])
        for time, row in zip((self.origin + out.times).tolist(), rows.tolist(), strict=True):
            self.output[0].append(OVStreamedMatrixBuffer(self.sent, time, row))
            self.sent = time
        commands = OVStimulationSet(chunk.startTime, chunk.endTime)
        for event in out.events:  # dated within the chunk, as a set's stimulations must be
            date = min(max(self.origin + event.onset, chunk.startTime), chunk.endTime)
            commands.append(OVStimulation(FIRST_LABEL + out.classes.index(event.label), date, 0.0))
        self.output[1].append(commands)


box = BcimiBox()
