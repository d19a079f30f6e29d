function target = with(target, source, names)
    % With those of these fields that the source has.
    for name = names(isfield(source, names))
        target.(name{1}) = source.(name{1});
    end
end
