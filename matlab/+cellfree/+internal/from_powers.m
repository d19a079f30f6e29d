function given = from_powers(given)
    % Replaces an uplink's option start by its powers, if it is an optimum.
    if isfield(given, 'start') && isfield(given.start, 'powers')
        given.start = given.start.powers;
    end
end
