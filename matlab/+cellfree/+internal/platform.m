function plan = platform(extension, host)
    % What to build for a host with this mexext, where Rust's own target is the text host.
    %
    % The target is empty where it is Rust's own. Rust makes the library and the file that is linked, which mex gets
    % under the name copy.
    targets = struct('mexa64', 'x86_64-unknown-linux-gnu', 'mexmaci64', 'x86_64-apple-darwin', ...
                     'mexmaca64', 'aarch64-apple-darwin', 'mexw64', 'x86_64-pc-windows-msvc');
    target = host;
    if isfield(targets, extension) && ~(strcmp(extension, 'mexw64') && strncmp(host, 'x86_64-pc-windows', 17))
        target = targets.(extension);
    end
    plan.target = repmat(target, 1, ~strcmp(target, host));
    if isempty(strfind(target, 'windows'))
        [plan.kind, plan.library, plan.linked, plan.copy] = deal('staticlib', 'libcellfree_matlab.a', ...
                                                                 'libcellfree_matlab.a', 'libcellfree_matlab.a');
        plan.flags = {'-ldl', '-lpthread', '-lm'};
    else
        % MinGW cannot link a static library from MSVC, so Windows has a dynamic one. mex knows only the suffix .lib.
        [plan.kind, plan.library, plan.linked, plan.copy] = deal('cdylib', 'cellfree_matlab.dll', ...
                                                                 'libcellfree_matlab.dll.a', 'cellfree_matlab.lib');
        plan.flags = {};
        if ~isempty(strfind(target, 'msvc'))
            plan.linked = 'cellfree_matlab.dll.lib';
        end
    end
end
