function not_numbers(name, value)
    % Refuses a value that is neither numbers nor text, with the cure.
    rule = 'an array of numbers';
    if any(strcmp(name, {'combiner', 'precoder', 'objective', 'setting', 'phase', 'normalize'}))
        rule = 'a name, as text';
        if isstruct(value) && isfield(value, 'kind')
            rule = [rule, ': statistics and beams go to optimize or evaluate themselves'];
        end
    elseif isstruct(value) && numel(fieldnames(value)) == 2
        parts = fieldnames(value);
        if any(strcmpi([parts{:}], {'realimag', 'reim', 'ri'}))
            rule = sprintf('%s: use complex(x.%s, x.%s)', rule, parts{:});
        end
    end
    error('cellfree:Type', '%s is a %s, but it must be %s', name, class(value), rule);
end
