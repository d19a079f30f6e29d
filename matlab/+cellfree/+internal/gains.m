function subject = gains(given)
    % The gains of an array or of an uplink, with the uplink's active users.
    subject.gains = given;
    if isstruct(given)
        cellfree.internal.kind(given, 'gains', {'uplink'});
        subject.gains = given.gains;
        if isfield(given, 'active')
            subject.active = given.active;
        end
    end
end
