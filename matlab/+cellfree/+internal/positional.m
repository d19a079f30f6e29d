function [value, rest] = positional(rest, names)
    % An argument that may be left out before the options, whose names these are. If it is, it is empty.
    value = [];
    if ~isempty(rest)
        name = cellfree.internal.text(rest{1});
        if mod(numel(rest), 2) == 1 && ~any(strcmp(name, [names, {'threads', 'progress', 'errors'}]))
            value = rest{1};
            rest = rest(2:end);
        end
    end
end
