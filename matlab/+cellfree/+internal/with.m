function target = with(target, source, names)
    % Copies those of the named fields that the source has to the target.
    for name = names(isfield(source, names))
        target.(name{1}) = source.(name{1});
    end
end
