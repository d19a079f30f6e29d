function array = part(best, name, model)
    % One of an optimum's arrays, which this kind of model needs.
    if ~isfield(best, name)
        error('cellfree:Invalid', 'the optimum has no %s, so it is not a design for %s', name, model);
    end
    array = best.(name);
end
