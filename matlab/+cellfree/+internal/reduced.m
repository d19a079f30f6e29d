function [given, marks] = reduced(channels, name, vectors, given)
    % The options, with the moments of each batch of samples in place of those that made them. Where the samples
    % themselves are smaller, it holds those.
    samples.channels = cellfree.internal.samples('channels', channels, given);
    samples.(name) = cellfree.internal.samples(name, vectors, given);
    controls = cellfree.internal.with(struct(), given, {'active', 'central', 'threads', 'errors'});
    counted = cellfree.internal.call('count_pairs', rmfield(samples, 'channels'), ...
                                     cellfree.internal.with(controls, given, {'independent'}));
    % A drop that is past the limit has no pairs, and must not pass as independent.
    keeps_samples = any(counted.samples_are_smaller(:) | counted.failed(:));
    if ~keeps_samples && any(counted.pairs(:))
        controls.pairs = max(counted.pairs(:));
    end
    controls.slots = max([1; counted.slots(:)]);
    controls = cellfree.internal.with(controls, given, {'normalize', 'check_units', 'progress'});
    [found, marks] = cellfree.internal.call('reduce_samples', samples, controls);
    used = {'independent', 'threads', 'progress', 'errors', 'antennas', 'users'};
    if keeps_samples
        given = cellfree.internal.with(given, samples, {'channels', name});
    else
        moments = {'batch_power', 'batch_mean', 'batch_variance', 'batch_covariance', 'sample_count'};
        given = cellfree.internal.with(given, found, moments);
        used{end + 1} = 'normalize';
    end
    given = rmfield(given, intersect(fieldnames(given), used));
end
