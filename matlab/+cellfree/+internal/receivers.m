function pair = receivers(given, name, rule)
    % The key and the value of an array of weights, or of a rule for them.
    pair = {name, given};
    if ~isempty(cellfree.internal.text(given))
        pair{1} = rule;
    end
end
