function given = each(given, names)
    % Moves those of these options that are arrays to their keys for a value at each AP, user or link.
    for name = names(isfield(given, names))
        if ~isscalar(given.(name{1})) && ~ischar(given.(name{1}))
            given = cellfree.internal.renamed(given, name{1}, ['each_', name{1}]);
        end
    end
end
