classdef Decoder < handle
    %DECODER Any of bcimi's models at work.
    %   decoder = bcimi.Decoder(FILE) opens a model file. A damaged one raises bcimi:badModel, and
    %   anything else that is refused bcimi:invalidArgument.

    properties (SetAccess = private)
        sfreq     % The model's rate, in Hz
        channels  % The model's channels, in the order that it takes them
        classes   % None for a cursor
        axes      % None for a plain control signal
        cue       % For a cued decoder, the seconds of a trial before its cue
    end

    properties (Access = private, Transient)
        number = 0
        model
    end

    methods
        function self = Decoder(file)
            id = openFile(file, 'r');
            self.model = fread(id, Inf, '*uint8');
            fclose(id);
            found = bcimi.engine('load', self.model);
            self.number = found{1};
            self.sfreq = found{2};
            self.cue = found{3};
            self.channels = asText(found{4});
            self.classes = asText(found{5});
            self.axes = asText(found{6});
        end

        function setInput(self, sfreq, channels)
            %SETINPUT State the source's rate and channels, among which it finds its own, and reset.
            if nargin < 3
                channels = self.channels;
            end
            names = cellfun(@(name) unicode2native(name, 'UTF-8'), cellstr(channels), ...
                            'UniformOutput', false);
            bcimi.engine('setInput', self.number, sfreq, names);
        end

        function out = process(self, chunk)
            %PROCESS Take channels by times in microvolts, with NaN for a missing sample.
            %   The fields time, control, proba, valid and command have a row for each window that
            %   this completes. A command is an index into classes, or 0.
            if ~isnumeric(chunk) || ~ismatrix(chunk)
                error('bcimi:invalidArgument', 'a chunk must be a matrix of channels by times');
            end
            found = bcimi.engine('process', self.number, double(chunk).');
            out = struct('time', found{1}(1, :).', 'control', found{2}.', 'proba', found{3}.', ...
                         'valid', found{1}(2, :).' > 0, 'command', found{1}(3, :).');
        end

        function startTrial(self)
            %STARTTRIAL Take the next sample as a cued trial's first.
            bcimi.engine('startTrial', self.number);
        end

        function adapt(self, on)
            %ADAPT Start following the signal, or with false stop.
            bcimi.engine('adapt', self.number, nargin < 2 || on);
        end

        function mark(self, label)
            %MARK Say what the person does from the next sample on: a class, or '' for unknown.
            index = find(strcmp(label, self.classes));
            if isempty(index) && ~isempty(label)
                error('bcimi:invalidArgument', 'a mark must be one of: %s', strjoin(self.classes, ', '));
            end
            bcimi.engine('mark', self.number, sum(index) - 1);
        end

        function update(self)
            %UPDATE Fit a starter's weights to the marked windows.
            bcimi.engine('update', self.number);
        end

        function setSensitivity(self, falseEventsPerMinute)
            %SETSENSITIVITY Move the threshold for commands.
            bcimi.engine('setSensitivity', self.number, falseEventsPerMinute);
        end

        function reset(self)
            %RESET Forget the signal so far and what it learned.
            bcimi.engine('reset', self.number);
        end

        function status = channelStatus(self)
            %CHANNELSTATUS Say why each of the channels is left out now, if it is.
            names = {'good', 'dead', 'noise', 'hum', 'unused'};
            status = names(bcimi.engine('channelStatus', self.number) + 1);
        end

        function saveModel(self, file)
            %SAVEMODEL Write a model file that starts with what it has learned.
            bytes = bcimi.engine('save', self.number, self.model);
            partial = [char(file) '.partial'];
            id = openFile(partial, 'w');
            written = fwrite(id, bytes);
            if fclose(id) ~= 0 || written < numel(bytes) || ~movefile(partial, char(file), 'f')
                error('bcimi:cannotOpen', '%s cannot be written', file);
            end
        end

        function delete(self)
            if self.number
                bcimi.engine('delete', self.number);
                self.number = 0;
            end
        end
    end
end

function id = openFile(file, mode)
[id, why] = fopen(char(file), mode);
if id < 0
    error('bcimi:cannotOpen', '%s: %s', file, why);
end
end

function names = asText(cells)
names = cellfun(@(bytes) native2unicode(bytes, 'UTF-8'), cells, 'UniformOutput', false);
end
