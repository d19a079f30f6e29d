function found = pairs(given)
    % Options as names in lower case and values. A struct in the place of a name stands for its fields.
    found = {};
    while ~isempty(given)
        if cellfree.internal.is_options(given{1})
            fields = [fieldnames(given{1}), struct2cell(given{1})]';
            given = [fields(:)', given(2:end)];
        else
            if ~isempty(cellfree.internal.text(given{1}))
                given{1} = lower(cellfree.internal.text(given{1}));
            end
            found = [found, given(1:min(2, end))];
            given = given(3:end);
        end
    end
end
