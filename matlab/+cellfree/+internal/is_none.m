function found = is_none(correlation)
    % Whether a correlation is the word for uncorrelated antennas.
    word = cellfree.internal.text(correlation);
    found = strcmp(word, 'none');
    if ~found && ~isempty(word)
        error('cellfree:Invalid', 'correlation is ''%s'', but it must be matrices or ''none''', word);
    end
end
