function example(model, eeg, sfreq, channels)
%EXAMPLE Print the commands in EEG, which is channels by times in microvolts.
%   With EEGLAB: example('person.bcimi', EEG.data, EEG.srate, {EEG.chanlocs.labels})
decoder = bcimi.Decoder(model);
decoder.setInput(sfreq, channels);
for first = 1:32:size(eeg, 2)
    out = decoder.process(eeg(:, first:min(first + 31, end)));
    for k = find(out.command).'
        fprintf('%.1f s: %s\n', out.time(k), decoder.classes{out.command(k)});
    end
end
end
