function given = spread(given, design)
    % Replaces the options consumption, line_of_sight, hardware and start by their fields.
    % A correlation of 'none' becomes a flag.
    %
    % A start has amplitudes, or this design.
    for option = {'consumption', 'line_of_sight', 'hardware'}
        if isfield(given, option{1})
            parts = given.(option{1});
            given = rmfield(given, option{1});
            cellfree.internal.kind(parts, option{1}, option);
            parts = cellfree.internal.upgraded(parts);
            for name = setdiff(fieldnames(parts)', {'kind', 'format_version'})
                given.(name{1}) = parts.(name{1});
            end
        end
    end
    if isfield(given, 'correlation') && cellfree.internal.is_none(given.correlation)
        given = rmfield(given, 'correlation');
        given.uncorrelated = true;
    end
    given = cellfree.internal.each(given, {'circuits', 'fronthaul', 'asleep', 'links'});
    if isfield(given, 'start')
        names = {'amplitudes', 'dual_powers', 'prices', 'value'};
        if nargin > 1
            names{1} = design;
        end
        if ~isstruct(given.start) || ~isscalar(given.start) || ~all(isfield(given.start, names))
            error('cellfree:Type', 'start must be the result of a downlink''s solve, with %s', names{1});
        end
        for name = names
            given.(['start_', name{1}]) = given.start.(name{1});
        end
        given = rmfield(given, 'start');
    end
end
