function bytes = keep_samples(limit)
    % Sets how much memory holds sampled moments, and returns the bytes that they take now.
    %
    % cellfree.beams and cellfree.statistics sample a drop when a call first needs it, and the process keeps the moments
    % for later calls and other SNRs. What does not fit is sampled again, with the same results. The limit is one number
    % in bytes, and 2^30 at first. 0 frees all, and keeps nothing. Without a limit, nothing changes.
    %
    % Example:
    %   bytes = cellfree.keep_samples(2^30);
    given = struct();
    if nargin > 0
        given.limit = limit;
    end
    found = cellfree.internal.call('keep_samples', struct(), given);
    bytes = found.bytes;
end
