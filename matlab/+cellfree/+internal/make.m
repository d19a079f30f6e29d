function subject = make(kind, call, given, required, asked)
    % One of the toolbox's structs. Its shapes are checked now, as a call would, and its values when it is solved.
    %
    % The caller has just given all of its fields, or else those whose names are asked.
    for name = required
        if ~isfield(given, name{1}) || isempty(given.(name{1}))
            error('cellfree:Missing', '%s is required: no default can be right', name{1});
        end
    end
    if nargin < 5
        asked = fieldnames(given);
    end
    if any(strcmp(kind, {'beams', 'channels'}))
        asked(strcmp(asked, 'max_power')) = {'ap_caps'};
    end
    check.chunk = [0, 0];
    for name = asked(:)'
        check.(['asked_', name{1}]) = 1;
    end
    subject = given;
    subject.kind = kind;
    subject.format_version = 2;
    cellfree.internal.call(call, subject, check);
end
