function test_files()
    % Every function has help whose example runs, and Octave finds none of its own extensions in any file.
    package = fileparts(which('cellfree.maxmin'));
    contents = lines_of(fullfile(package, 'Contents.m'));
    files = dir(fullfile(package, '*.m'));
    for name = setdiff(strrep({files.name}, '.m', ''), {'Contents', 'build'})
        assert(~isempty(regexp(contents, [' ', name{1}, '[,\n]'], 'once')), name{1});
        example = regexp(lines_of(fullfile(package, [name{1}, '.m'])), '% Example:\n(( +%[^\n]*\n)+)', 'tokens');
        assert(~isempty(strfind(example{1}{1}, ['cellfree.', name{1}, '('])), name{1});
        run_alone(strrep(example{1}{1}, '%', ''));
    end
    if exist('OCTAVE_VERSION', 'builtin')
        root = fileparts(mfilename('fullpath'));
        folders = {package, fullfile(package, '+internal'), root, fullfile(root, '..', 'examples')};
        cellfun(@parse_all, folders);
    end
end

function text = lines_of(file)
    % A checkout on Windows may end its lines with CRLF.
    text = strrep(fileread(file), char(13), '');
end

function run_alone(code)
    evalc(code);
end

function parse_all(folder)
    % Octave's own functions use its extensions, so none of them may be read meanwhile.
    files = dir(fullfile(folder, '*.m'));
    files = strcat(folder, filesep, {files.name});
    assert(~isempty(files));
    warning('error', 'Octave:language-extension');
    for file = files
        feval('__parse_file__', file{1});
    end
    warning('off', 'Octave:language-extension');
end
