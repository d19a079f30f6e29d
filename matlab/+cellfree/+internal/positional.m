function [value, rest] = positional(rest, names)
    % An argument that may be left out before the options, whose names these are. If it is, it is empty.
    value = [];
    is_name = @(x) cellfree.internal.is_options(x) || ...
      any(strcmpi(cellfree.internal.text(x), [names, {'threads', 'progress', 'errors'}]));
    if ~isempty(rest) && ~is_name(rest{1}) && (mod(numel(rest), 2) == 1 || is_name(rest{2}))
        value = rest{1};
        rest = rest(2:end);
    end
end
