function [given, marks] = reduced(channels, name, vectors, given)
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
        if isstruct(pair{2}) || iscell(pair{2})
            cellfree.internal.not_numbers(pair{:});
        elseif ~isnumeric(pair{2}) || mod(sizes(1), antennas) ~= 0
            error('cellfree:Shape', '%s must be (M N) x samples x K numbers, with N = %d', pair{1}, antennas);
        end
        samples.(pair{1}) = reshape(full(pair{2}), [double(antennas), sizes(1) / double(antennas), sizes(2:end)]);
    end
    check_users(size(channels), given);
    controls = with(struct(), given, {'active', 'threads', 'errors'});
    if is_dependent(given)
        counted = cellfree.internal.call('count_pairs', rmfield(samples, 'channels'), controls);
        samples.pairs = max([counted.pairs(:); 1]);
    end
    used = {'independent', 'normalize', 'threads', 'progress', 'errors'};
    controls = with(controls, given, [used, {'central'}]);
    [found, marks] = cellfree.internal.call('reduce_samples', samples, controls);
    given = rmfield(given, intersect(fieldnames(given), [used, {'antennas', 'users'}]));
    given = with(given, found, {'batch_power', 'batch_mean', 'batch_variance', 'batch_covariance', 'sample_count'});
end

function target = with(target, source, names)
    % With those of these fields that the source has.
    for name = names(isfield(source, names))
        target.(name{1}) = source.(name{1});
    end
end

function found = is_dependent(given)
    found = isfield(given, 'independent') && isequal(given.independent, false) && ...
        ~(isfield(given, 'central') && isequal(given.central, true));
end

function check_users(sizes, given)
    % A matrix is one user's samples, and could also be one sample of all users.
    sizes(end + 1) = 1;
    cure = 'For one known channel of all users, use reshape(x, size(x, 1), 1, [])';
    if isfield(given, 'users') && ~isequal(given.users, sizes(3))
        error('cellfree:Shape', 'channels has %d along its third axis, but users says otherwise. %s', sizes(3), cure);
    elseif ~isfield(given, 'users') && numel(sizes) == 3 && sizes(2) > 1
        warning('cellfree:Shape', ['channels is %d x %d, which has two readings. It is read as %d samples of one ', ...
                                   'user: say (''users'', 1) for that. %s'], sizes([1, 2, 2]), cure);
    end
end
