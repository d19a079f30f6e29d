function found = text(value)
    % The characters of a row of them or of a string, or else none.
    found = '';
    if (ischar(value) && isrow(value)) || (isa(value, 'string') && isscalar(value))
        found = char(value);
    end
end
