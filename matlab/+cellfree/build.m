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

    search_path = getenv('PATH');
    restore_path = onCleanup(@() setenv('PATH', search_path));
    setenv('PATH', [cellfree.internal.rust_folder(), pathsep, search_path]);
    plan = cellfree.internal.platform(mexext(), host_of_rust());
    check_unloaded(fullfile(package, '+internal', plan.library));

    command = sprintf('cargo rustc --release --lib --crate-type %s --manifest-path "%s" --target-dir "%s"', ...
                      plan.kind, fullfile(folder, 'Cargo.toml'), target);
    if ~isempty(plan.target)
        check_target(plan.target);
        command = [command, ' --target ', plan.target];
        target = fullfile(target, plan.target);
    end
    if system(outside(command)) ~= 0
        error('cellfree:Build', 'the library did not build, as shown above. It needs Rust 1.89 or later');
    end

    % Octave's mex cannot take a path with spaces, so it works on copies.
    scratch = tempname();
    mkdir(scratch);
    restore = onCleanup(@() remove(scratch));
    copyfile(fullfile(folder, 'src', 'gateway.c'), scratch);
    copyfile(fullfile(target, 'release', plan.linked), fullfile(scratch, plan.copy));
    built = compile(scratch, [varargin, fullfile(scratch, {'gateway.c', plan.copy}), plan.flags]);
    if strcmp(plan.kind, 'cdylib')
        install(fullfile(target, 'release', plan.library), package);
    end
    install(built, package);
    rehash();
end

function command = outside(command)
    % MATLAB's own libraries would hide those of the system.
    command = [repmat('env -u LD_LIBRARY_PATH ', 1, isunix && ~is_octave()), command];
end

function host = host_of_rust()
    [~, said] = system(outside('rustc -vV 2>&1'));
    host = regexp(said, 'host: (\S+)', 'tokens', 'once');
    if isempty(host)
        error('cellfree:Build', 'rustc does not run: %s', said);
    end
    host = host{1};
end

function check_target(target)
    [~, libraries] = system(outside(['rustc --print target-libdir --target ', target]));
    if ~exist(strtrim(libraries), 'dir')
        error('cellfree:Build', ['this MATLAB is for %s, and Rust is not: run rustup target add %s. ', ...
                                 'If you have no rustup, get it from https://rustup.rs'], target, target);
    end
end

function check_unloaded(library)
    % Windows lets nobody write to a library that is loaded.
    if exist(library, 'file')
        file = fopen(library, 'a');
        if file < 0
            error('cellfree:Build', '%s is in use: restart each MATLAB that has used it, and build again', library);
        end
        fclose(file);
    end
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
