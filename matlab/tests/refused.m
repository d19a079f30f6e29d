function refused(work, identifier, part)
    % Fails unless the work ends in an error with this identifier, whose message has this part.
    try
        work();
    catch fault
        assert(strcmp(fault.identifier, ['cellfree:', identifier]), '[%s] %s', fault.identifier, fault.message);
        assert(~isempty(strfind(fault.message, part)), '%s', fault.message);
        return
    end
    error('no error has "%s"', part);
end
