function folder = rust_folder()
    % The folder that has cargo and rustc. MATLAB often lacks the PATH of the shell, so the usual places count too.
    homes = {getenv('HOME'), getenv('USERPROFILE')};
    homes = [{getenv('CARGO_HOME')}, strcat(homes(~cellfun('isempty', homes)), [filesep, '.cargo'])];
    places = [strsplit(getenv('PATH'), pathsep), strcat(homes(~cellfun('isempty', homes)), [filesep, 'bin']), ...
              {'/opt/homebrew/bin', '/opt/homebrew/opt/rustup/bin', '/usr/local/bin', '/usr/local/opt/rustup/bin'}];
    for place = places(~cellfun('isempty', places))
        folder = place{1};
        has = @(name) exist(fullfile(folder, [name, repmat('.exe', 1, ispc)]), 'file') == 2;
        if has('cargo') && has('rustc')
            return
        end
    end
    error('cellfree:Build', 'Rust was not found: install it from https://rustup.rs, or set CARGO_HOME');
end
