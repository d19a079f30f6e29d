function split = samples(name, vectors, given)
    % Checks (M N) x samples x K x drops against the options antennas and users, and splits the first axis.
    if ~isfield(given, 'antennas')
        error('cellfree:Missing', 'antennas is required: the rows of the samples do not say what M and N are');
    end
    antennas = given.antennas;
    vectors = cellfree.internal.plain(vectors);
    sizes = [size(vectors), 1];
    if ~isnumeric(antennas) || ~isscalar(antennas) || ~isreal(antennas) || antennas < 1 || mod(antennas, 1) ~= 0
        error('cellfree:Invalid', 'antennas must be one whole number, and at least 1');
    elseif isstruct(vectors) || iscell(vectors)
        cellfree.internal.not_numbers(name, vectors);
    elseif ~isnumeric(vectors) || mod(sizes(1), antennas) ~= 0
        error('cellfree:Shape', '%s must be (M N) x samples x K numbers, with N = %d', name, antennas);
    elseif strcmp(name, 'channels') && ~isfield(given, 'kind')
        check_users(sizes, given);
    end
    split = reshape(full(vectors), [double(antennas), sizes(1) / double(antennas), sizes(2:end)]);
end

function check_users(sizes, given)
    % A matrix is one user's samples, and could also be one sample of all users.
    cure = 'For one known channel of all users, use reshape(x, size(x, 1), 1, [])';
    if isfield(given, 'users') && ~isequal(given.users, sizes(3))
        error('cellfree:Shape', 'channels has %d along its third axis, but users says otherwise. %s', sizes(3), cure);
    elseif ~isfield(given, 'users') && numel(sizes) == 3 && sizes(2) > 1
        error('cellfree:Shape', ['channels is %d x %d, which has two readings. For %d samples of one user, ', ...
                                 'say (''users'', 1). %s'], sizes([1, 2, 2]), cure);
    end
end
