function build(varargin)
    % Compiles the toolbox, once. It needs Rust, a C compiler for mex, and the whole repository.
    %
    % The first build takes a few minutes. After it, the folder matlab works from anywhere, on its own. Any arguments go
    % to mex. Restart the host if it has run an earlier build.
    %
    % Example:
    %   cellfree.build
    package = fileparts(mfilename('fullpath'));
    folder = fileparts(package);
    root = fileparts(folder);
    if ~exist(fullfile(root, 'batch', 'Cargo.toml'), 'file')
        error('cellfree:Build', 'the build needs the whole repository around %s', folder);
    end
    check_mex();
    target = getenv('CARGO_TARGET_DIR');
    if isempty(target)
        target = fullfile(root, 'target');
    end

    % MinGW cannot link a static library from MSVC, so Windows has a dynamic one.
    [kind, library] = deal('staticlib', 'libcellfree_matlab.a');
    if ispc
        [kind, library] = deal('cdylib', 'cellfree_matlab.dll');
    end
    command = sprintf('%s rustc --release --lib --crate-type %s --manifest-path "%s" --target-dir "%s"', ...
                      cargo(), kind, fullfile(folder, 'Cargo.toml'), target);
    if system(command) ~= 0
        error('cellfree:Build', 'the library did not build, as shown above. It needs Rust 1.89 or later');
    end

    % Octave's mex cannot take a path with spaces, so it works on copies.
    scratch = tempname();
    mkdir(scratch);
    restore = onCleanup(@() remove(scratch));
    copyfile(fullfile(folder, 'src', 'gateway.c'), scratch);
    copyfile(fullfile(target, 'release', library), scratch);
    libraries = {fullfile(scratch, library), '-ldl', '-lpthread', '-lm'};
    if ispc
        libraries = {fullfile(scratch, 'cellfree_matlab.lib')};
        copyfile(fullfile(target, 'release', [library, '.lib']), libraries{1});
        install(fullfile(scratch, library), package);
    end
    install(compile(scratch, [varargin, {fullfile(scratch, 'gateway.c')}, libraries]), package);
    rehash();
end

function command = cargo()
    % MATLAB's own libraries would hide those of the system.
    prefix = repmat('env -u LD_LIBRARY_PATH ', 1, isunix && ~is_octave());
    for place = {'cargo', ['"', fullfile(getenv('HOME'), '.cargo', 'bin', 'cargo'), '"']}
        command = [prefix, place{1}];
        [status, ~] = system([command, ' --version 2>&1']);
        if status == 0
            return
        end
    end
    error('cellfree:Build', 'Rust was not found: install it from https://rustup.rs, and restart the host');
end

function check_mex()
    if is_octave()
        try
            [~, ~] = mkoctfile('--version');
        catch
            error('cellfree:Build', 'mkoctfile was not found: install Octave''s headers, on Debian as octave-dev');
        end
    elseif isempty(mex.getCompilerConfigurations('C', 'Selected'))
        error('cellfree:Build', 'mex has no C compiler: install one that MATLAB supports, and run mex -setup C');
    end
end

function built = compile(scratch, words)
    built = fullfile(scratch, ['gateway.', mexext()]);
    output = {'-outdir', scratch};
    if is_octave()
        output = {'--output', built};
    end
    try
        mex(output{:}, words{:});
    catch cause
        error('cellfree:Build', 'mex failed. It needs a C compiler, such as gcc or clang: %s', cause.message);
    end
end

function install(file, package)
    [~, name, extension] = fileparts(file);
    destination = fullfile(package, '+internal', [name, extension]);
    if exist(destination, 'file')
        % A host that has the old file loaded would crash if it were overwritten.
        delete(destination);
    end
    copyfile(file, destination);
end

function remove(scratch)
    delete(fullfile(scratch, '*'));
    rmdir(scratch);
end

function found = is_octave()
    found = exist('OCTAVE_VERSION', 'builtin') ~= 0;
end
