function given = renamed(given, name, key)
    % Moves an option, if it was given, to its key in the native table.
    if isfield(given, name)
        given.(key) = given.(name);
        given = rmfield(given, name);
    end
end
