function given = options(pairs, names, varargin)
    % A struct of the pairs of names and values that a user gave, and then of the call's own.
    %
    % The last of the names may be '*', for those of every call on drops. An empty value is the default.
    given = struct();
    if ~isempty(pairs)
        pairs = cellfree.internal.pairs(pairs);
        if ~isempty(names) && strcmp(names{end}, '*')
            names = [names(1:end - 1), {'threads', 'progress', 'errors'}];
        end
        for i = 1:2:numel(pairs)
            name = cellfree.internal.text(pairs{i});
            if isempty(name) || ~any(strcmp(name, names))
                error('cellfree:Option', 'option %d is ''%s'' (a %s), but the names here are: %s', ...
                      (i + 1) / 2, name, class(pairs{i}), strjoin(names, ', '));
            elseif i == numel(pairs)
                error('cellfree:Option', 'the option %s has no value', name);
            elseif isfield(given, name)
                error('cellfree:Option', 'the option %s is given twice', name);
            elseif ~isempty(pairs{i + 1})
                given.(name) = cellfree.internal.plain(pairs{i + 1});
            end
        end
    end
    for i = 1:2:numel(varargin)
        given.(varargin{i}) = cellfree.internal.plain(varargin{i + 1});
    end
end
