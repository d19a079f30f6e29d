function [given, marks] = reduced(channels, name, vectors, given)
    % The options, with the moments of each batch of samples in place of those that made them.
    samples.channels = cellfree.internal.samples('channels', channels, given);
    samples.(name) = cellfree.internal.samples(name, vectors, given);
    controls = cellfree.internal.with(struct(), given, {'active', 'threads', 'errors'});
    if is_dependent(given)
        counted = cellfree.internal.call('count_pairs', rmfield(samples, 'channels'), controls);
        samples.pairs = max([counted.pairs(:); 1]);
    end
    used = {'independent', 'normalize', 'threads', 'progress', 'errors'};
    controls = cellfree.internal.with(controls, given, [used, {'central'}]);
    [found, marks] = cellfree.internal.call('reduce_samples', samples, controls);
    given = rmfield(given, intersect(fieldnames(given), [used, {'antennas', 'users'}]));
    moments = {'batch_power', 'batch_mean', 'batch_variance', 'batch_covariance', 'sample_count'};
    given = cellfree.internal.with(given, found, moments);
end

function found = is_dependent(given)
    found = isfield(given, 'independent') && isequal(given.independent, false) && ...
        ~(isfield(given, 'central') && isequal(given.central, true));
end
