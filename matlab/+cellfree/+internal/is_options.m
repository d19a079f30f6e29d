function found = is_options(value)
    % Whether a value is a struct of options, and not one that the toolbox made.
    found = isstruct(value) && isscalar(value) && ~isfield(value, 'kind');
end
