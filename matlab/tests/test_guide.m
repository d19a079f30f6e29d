function test_guide()
    % Each chapter of the guide has code that runs, and prints numbers.
    folder = fullfile(fileparts(mfilename('fullpath')), '..', '..', 'src', 'guide');
    pages = dir(fullfile(folder, '*.md'));
    assert(~isempty(pages));
    for page = {pages.name}
        code = regexp(fileread(fullfile(folder, page{1})), '```matlab(.*?)```', 'tokens', 'once');
        numbers = sscanf(run_alone(code{1}), '%f');
        assert(~isempty(numbers) && all(isfinite(numbers)), page{1});
    end
end

function printed = run_alone(code)
    printed = evalc(code);
end
