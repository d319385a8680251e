% Does as examples/run_model.c does, in Octave.
words = argv();
adapt = strcmp(words{1}, '--adapt');
words = words(1 + adapt:end);
decoder = bcimi.Decoder(words{1});
decoder.adapt(adapt);
names = decoder.channels;
if numel(words) > 4
    names = words(5:end);
end
if numel(words) > 3
    decoder.setInput(str2double(words{4}), names);
end
x = fread(fopen(words{2}), [numel(names), Inf], '*single');
chunk = str2double(words{3});
for first = 1:chunk:size(x, 2)
    out = decoder.process(x(:, first:min(first + chunk - 1, end)));
    table = [out.time, out.valid, out.command - 1, out.control, out.proba];
    if ~isempty(table)
        fprintf([repmat('%.17g ', 1, size(table, 2)) '\n'], table.');
    end
end
