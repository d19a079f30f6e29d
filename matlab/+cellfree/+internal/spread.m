function given = spread(given)
    % Replaces the options consumption and start by their fields.
    if isfield(given, 'consumption')
        watts = given.consumption;
        given = rmfield(given, 'consumption');
        cellfree.internal.kind(watts, 'consumption', {'consumption'});
        for name = setdiff(fieldnames(watts)', {'kind', 'format_version'})
            given.(name{1}) = watts.(name{1});
        end
    end
    if isfield(given, 'start')
        names = {'amplitudes', 'dual_powers', 'prices', 'value'};
        if ~isstruct(given.start) || ~isscalar(given.start) || ~all(isfield(given.start, names))
            error('cellfree:Type', 'start must be the result of a downlink''s solve');
        end
        for name = names
            given.(['start_', name{1}]) = given.start.(name{1});
        end
        given = rmfield(given, 'start');
    end
end
