function subject = make(kind, call, given, required)
    % One of the toolbox's structs. Its shapes are checked now, as a call would, and its values when it is solved.
    for name = required
        if ~isfield(given, name{1}) || isempty(given.(name{1}))
            error('cellfree:Missing', '%s is required: no default can be right', name{1});
        end
    end
    subject = given;
    subject.kind = kind;
    subject.format_version = 1;
    cellfree.internal.call(call, subject, struct('chunk', [0, 0]));
end
