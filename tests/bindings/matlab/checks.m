% Installs the Octave package into the folder that it is given, and uses it there.
words = argv();
cd(words{1});
pkg('prefix', pwd, pwd);
pkg('local_list', fullfile(pwd, 'packages'));
pkg('install', '-local', words{2});
pkg load bcimi

function refuses(identifier, call)
    try
        call();
    catch problem
        assert(problem.identifier, ['bcimi:' identifier]);
        return
    end
    error('%s was not refused', func2str(call));
end

model = fread(fopen('starter'), Inf, '*uint8');
for damaged = {[model(1:999); 255 - model(1000); model(1001:end)], model(1:5000), []}
    id = fopen('damaged', 'w');
    fwrite(id, damaged{1});
    fclose(id);
    refuses('badModel', @() bcimi.Decoder('damaged'));
end
refuses('cannotOpen', @() bcimi.Decoder('absent'));

decoder = bcimi.Decoder('starter');
assert({decoder.sfreq, decoder.channels, decoder.cue}, {160, {'C3', 'Cz', 'C4'}, []});
for wrong = {ones(9, 3), ones(3, 4, 2), 1i * ones(3, 2), sparse(3, 2), ['a'; 'b'; 'c'], {1; 2; 3}}
    refuses('invalidArgument', @() decoder.process(wrong{1}));
end
refuses('invalidArgument', @() decoder.setInput(250, {'C3', 'é'}));
refuses('invalidArgument', @() decoder.setInput([1, 2]));
refuses('invalidArgument', @() decoder.setSensitivity(-1));
refuses('invalidArgument', @() decoder.update());
refuses('invalidArgument', @() decoder.mark('up'));
refuses('invalidArgument', @() bcimi.engine('process', 99, 1));
refuses('cannotOpen', @() decoder.saveModel('absent/model'));
assert(size(decoder.process(zeros(3, 0)).proba), [0, 3]);
assert(decoder.channelStatus(), {'good', 'good', 'good'});

x = fread(fopen('samples'), [3, Inf], '*single');
decoder.process(x);
decoder.reset();
decoder.adapt();
labels = {'rest', 'left', 'rest', 'right'};
for k = 0:39
    decoder.mark(labels{mod(k, 4) + 1});
    decoder.process(x(:, 640 * k + (1:640)));
end
decoder.mark('');
decoder.startTrial();
decoder.update();
decoder.saveModel('learned');
delete(decoder);
refuses('invalidArgument', @() decoder.process(x));

addpath(words{3});
example('learned', x([3, 1, 2], :), 160, {'C4', 'C3', 'Cz'});
