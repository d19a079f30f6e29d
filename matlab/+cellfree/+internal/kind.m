function found = kind(subject, name, kinds)
    % The kind of one of the toolbox's structs, which must be among these.
    if ~isstruct(subject) || ~isscalar(subject) || ~all(isfield(subject, {'kind', 'format_version'})) || ...
       ~ischar(subject.kind) || ~any(strcmp(subject.kind, kinds))
        error('cellfree:Type', '%s must be one struct from cellfree.%s', name, strjoin(kinds, ' or cellfree.'));
    end
    version = subject.format_version;
    if ~isnumeric(version) || ~isscalar(version) || (version ~= 2 && version ~= 1)
        error('cellfree:Version', '%s is from a later release of the toolbox, which it needs', name);
    end
    found = subject.kind;
end
