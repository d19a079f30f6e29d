function found = entrywise(name, names, values)
    % Runs a native call on each entry of arrays whose sizes are compatible. Each result has their common size.
    common = 0;
    for i = 1:numel(names)
        values{i} = cellfree.internal.plain(values{i});
        if ~isnumeric(values{i}) || isempty(values{i})
            error('cellfree:Type', '%s must hold one or more numbers', names{i});
        end
        try
            common = common + zeros(size(values{i}));
        catch
            error('cellfree:Shape', '%s has the size %s, which does not fit the others'' %s', ...
                  names{i}, mat2str(size(values{i})), mat2str(size(common)));
        end
    end
    for i = 1:numel(names)
        given.(names{i}) = reshape(double(full(values{i})) + common, 1, 1, []);
    end
    [found, ~] = cellfree.internal.call(name, struct(), given);
    found = structfun(@(x) reshape(x, size(common)), found, 'UniformOutput', false);
end
