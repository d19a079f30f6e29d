function need(count, names)
    % Refuses a call that has fewer arguments than these.
    if count < numel(names)
        error('cellfree:Missing', '%s is required', names{count + 1});
    end
end
