function pair = receivers(given)
    % The key and the value of weights, or of a rule for them.
    pair = {'receivers', given};
    if ~isempty(cellfree.internal.text(given))
        pair{1} = 'receiver_rule';
    end
end
