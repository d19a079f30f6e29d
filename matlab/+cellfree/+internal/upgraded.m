function subject = upgraded(subject)
    % A struct in today's format. One of version 1 gets its defaults spelled out, so that its numbers stay the same.
    if ~isfield(subject, 'format_version') || subject.format_version ~= 1
        return
    end
    subject.format_version = 2;
    switch subject.kind
        case 'consumption'
            subject = with_default(subject, 'data_share', 1);
            subject.always_awake = ~isfield(subject, 'asleep') || isempty(subject.asleep);
            return
        case 'line_of_sight'
            return
        case 'scenario'
            subject.correlation = 'none';
        case 'uplink'
            subject = cellfree.internal.renamed(subject, 'sequences', 'pilot_sequences');
            subject = cellfree.internal.spelled_out(subject, size(subject.gains, 3));
        case 'statistics'
            if isfield(subject, 'net')
                subject = with_named_combiner(with_default(subject, 'combiner', 'mmse'), 'combiner');
            end
        case 'beams'
            if isfield(subject, 'net')
                subject = with_named_combiner(subject, 'precoder');
            else
                subject = with_default(subject, 'turn', true);
                subject.gains_from_moments = true;
            end
    end
    subject.check_units = false;
end

function subject = with_default(subject, name, value)
    if ~isfield(subject, name) || isempty(subject.(name))
        subject.(name) = value;
    end
end

function subject = with_named_combiner(subject, name)
    % A name without a place was local. A closed form took samples and a seed, and had no use for them.
    text = cellfree.internal.text(subject.(name));
    if any(strcmp(text, {'mmse', 'partial_mmse'}))
        subject.(name) = ['local_', text];
    elseif isempty(strfind(text, 'mmse'))
        subject = rmfield(subject, intersect(fieldnames(subject), {'samples', 'seed'}));
    end
end
