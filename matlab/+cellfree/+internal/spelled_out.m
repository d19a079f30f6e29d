function subject = spelled_out(subject, drops)
    % Repeats a struct's vectors for each of so many drops, where they could be read as one number for each drop.
    for name = {'max_power', 'priorities', 'pilot_snr'}
        if isfield(subject, name{1}) && isvector(subject.(name{1})) && numel(subject.(name{1})) == drops
            subject.(name{1}) = repmat(subject.(name{1})(:), 1, drops);
        end
    end
end
