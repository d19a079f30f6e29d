function test_platforms()
    % The build's choices for each platform, as a row of: mexext, Rust's host, the target, and the file that mex links.
    [linux, intel, arm] = deal('x86_64-unknown-linux-gnu', 'x86_64-apple-darwin', 'aarch64-apple-darwin');
    [msvc, gnu, static] = deal('x86_64-pc-windows-msvc', 'x86_64-pc-windows-gnu', 'libcellfree_matlab.a');
    for row = {'mexa64', linux, '', static; 'mex', 'aarch64-unknown-linux-gnu', '', static
               'mexmaca64', arm, '', static; 'mexmaci64', arm, intel, static; 'mexmaca64', intel, arm, static
               'mexw64', msvc, '', 'cellfree_matlab.dll.lib'; 'mexw64', gnu, '', 'libcellfree_matlab.dll.a'
               'mex', gnu, '', 'libcellfree_matlab.dll.a'
               'mexw64', 'aarch64-pc-windows-msvc', msvc, 'cellfree_matlab.dll.lib'}'
        plan = cellfree.internal.platform(row{1:2});
        assert(isequal([plan.target, '.'], [row{3}, '.']) && strcmp(plan.linked, row{4}), row{2});
        is_static = strcmp(row{4}, static);
        assert(isequal(is_static, strcmp(plan.kind, 'staticlib'), ~isempty(plan.flags)));
    end
    check_places();
    if exist('OCTAVE_VERSION', 'builtin')
        check_classes();
    end
end

function check_places()
    % Rust is found through each variable alone.
    names = {'PATH', 'CARGO_HOME', 'HOME', 'USERPROFILE'};
    before = cellfun(@getenv, names, 'UniformOutput', false);
    restore = onCleanup(@() cellfun(@setenv, names, before));
    home = tempname();
    folder = fullfile(home, '.cargo', 'bin');
    mkdir(folder);
    files = strcat(folder, filesep, {'cargo', 'rustc'}, repmat('.exe', 1, ispc));
    cellfun(@(file) fclose(fopen(file, 'w')), files);
    values = {folder, fileparts(folder), home, home};
    for i = 1:numel(names)
        cellfun(@(name) setenv(name, ''), names);
        setenv(names{i}, values{i});
        assert(strcmp(cellfree.internal.rust_folder(), folder), names{i});
    end
    cellfun(@delete, files);
    cellfun(@rmdir, {folder, fileparts(folder), home});
end

function check_classes()
    % The folder mocks has the least of these classes of MATLAB.
    folder = fullfile(fileparts(mfilename('fullpath')), 'mocks');
    addpath(folder);
    restore = onCleanup(@() rmpath(folder));
    gains = [4, 1; 1, 3; 2, 2];
    net = cellfree.uplink(gains, 'pilot_snr', 1, 'data_snr', 1);
    wrapped = cellfree.uplink(dlarray(gpuArray(gains)), 'pilot_snr', gpuArray(1), 'data_snr', 1);
    assert(isequal(cellfree.evaluate(wrapped, dlarray([1, 0.5])), cellfree.evaluate(net, [1, 0.5])));
    assert(isequal(cellfree.search(net, string({'links', 'pilots'})), cellfree.search(net, {'links', 'pilots'})));
end
