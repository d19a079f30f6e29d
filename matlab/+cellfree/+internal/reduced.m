function given = reduced(channels, name, vectors, given)
    % The options, with the moments of each batch of samples in place of those that made them.
    if ~isfield(given, 'antennas')
        error('cellfree:Missing', 'antennas is required: the rows of the samples do not say what M and N are');
    end
    antennas = given.antennas;
    if ~isnumeric(antennas) || ~isscalar(antennas) || ~isreal(antennas) || antennas < 1 || mod(antennas, 1) ~= 0
        error('cellfree:Invalid', 'antennas must be one whole number, and at least 1');
    end
    samples = struct();
    for pair = {'channels', name; channels, vectors}
        sizes = size(pair{2});
        if ~isnumeric(pair{2}) || mod(sizes(1), antennas) ~= 0
            error('cellfree:Shape', '%s must be (M N) x samples x K numbers, with N = %d', pair{1}, antennas);
        end
        samples.(pair{1}) = reshape(full(pair{2}), [double(antennas), sizes(1) / double(antennas), sizes(2:end)]);
    end
    for option = {'active', 'central', 'normalize', 'threads', 'progress'}
        if isfield(given, option{1})
            samples.(option{1}) = given.(option{1});
        end
    end
    given = rmfield(given, intersect(fieldnames(given), {'antennas', 'normalize', 'threads', 'progress'}));
    [found, ~] = cellfree.internal.call('reduce_samples', struct(), samples);
    for field = {'batch_power', 'batch_mean', 'batch_variance', 'sample_count'}
        given.(field{1}) = found.(field{1});
    end
end
