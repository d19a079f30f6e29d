function test_stored()
    % Structs are stored data. The files in the folder stored never change: every release must take them.
    folder = fullfile(fileparts(mfilename('fullpath')), 'stored');
    files = dir(fullfile(folder, '*.mat'));
    assert(~isempty(files));
    for file = {files.name}
        old = load(fullfile(folder, file{1}));
        for name = fieldnames(old.structs)'
            cellfun(@(found, right) close_to(found, right, 1e-4), uses(old.structs.(name{1})), old.expected.(name{1}));
        end
    end
end
