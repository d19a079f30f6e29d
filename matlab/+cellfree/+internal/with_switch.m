function target = with_switch(target, source)
    % A model that is made from another one takes over its switch of the units.
    source = cellfree.internal.upgraded(source);
    if isfield(source, 'check_units') && ~isfield(target, 'check_units')
        target.check_units = source.check_units;
    elseif isfield(source, 'net')
        target = cellfree.internal.with_switch(target, source.net);
    end
end
