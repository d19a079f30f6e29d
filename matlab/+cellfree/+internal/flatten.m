function flat = flatten(subject, given)
    % The fields of a struct and some options, as one struct of real double arrays and texts.
    [names, values] = fields_of(subject);
    if isfield(subject, 'correlation') && strcmp(subject.kind, 'uplink')
        % Under a correlation, receivers are complex, and have a key of their own.
        given = cellfree.internal.renamed(given, 'receivers', 'weights');
    end
    options = struct2cell(given);
    if ~isempty(options)
        is_kept = ~isfield(given, names);
        keys = fieldnames(given);
        is_array = cellfun('prodofsize', options) > 1 & ~cellfun('isclass', options, 'char');
        asked = regexprep(keys(is_array), '^(.)', 'asked_$1');
        names = [names(is_kept); keys; asked];
        values = [values(is_kept); options; num2cell(ones(size(asked)))];
    end
    if isfield(subject, 'kind') && strcmp(subject.kind, 'channels')
        names(strcmp(names, 'max_power')) = {'ap_caps'};
        for i = find(ismember(names, {'channels', 'precoders', 'start_precoders'}))'
            values{i} = cellfree.internal.samples(names{i}, values{i}, subject);
        end
        values(strcmp(names, 'antennas')) = {[]};
    end
    is_given = ~cellfun('isempty', values);
    names = names(is_given);
    values = values(is_given);
    is_plain = cellfun('isclass', values, 'double') & cellfun('isreal', values) & ~cellfun(@issparse, values);
    for i = find(~is_plain & ~cellfun('isclass', values, 'char'))'
        [values{i}, second] = parts_of(names{i}, values{i});
        if ~isempty(second)
            names{end + 1, 1} = [names{i}, '_im'];
            values{end + 1, 1} = second;
        end
    end
    flat = cell2struct(values, names, 1);
end

function [names, values] = fields_of(subject)
    if isfield(subject, 'format_version') && subject.format_version == 1
        subject = cellfree.internal.upgraded(subject);
        subject.is_version_1 = 1;
    end
    names = fieldnames(subject);
    values = struct2cell(subject);
    if isfield(subject, 'precoder')
        names(strcmp(names, 'max_power')) = {'ap_caps'};
    end
    is_kept = ~(strcmp(names, 'kind') | strcmp(names, 'format_version') | strcmp(names, 'net'));
    names = names(is_kept);
    values = values(is_kept);
    if isfield(subject, 'net')
        cellfree.internal.kind(subject.net, 'the field net', {'uplink'});
        [extra, others] = fields_of(subject.net);
        is_kept = ~ismember(extra, names);
        names = [names; extra(is_kept)];
        values = [values; others(is_kept)];
    end
end

function [first, second] = parts_of(name, value)
    % The second is the imaginary part, or the multiple of 2^32 in a label of 64 bits.
    second = [];
    value = cellfree.internal.plain(value);
    if isa(value, 'string') && isscalar(value)
        first = char(value);
    elseif ~isnumeric(value) && ~islogical(value)
        cellfree.internal.not_numbers(name, value);
    elseif any(strcmp(name, {'seed', 'drops'})) && isinteger(value) && all(value(:) >= 0)
        first = double(bitand(uint64(value), uint64(2^32 - 1)));
        second = double(bitshift(uint64(value), -32));
    else
        first = double(full(value));
        if any(imag(first(:)))
            second = imag(first);
        end
        first = real(first);
    end
end
