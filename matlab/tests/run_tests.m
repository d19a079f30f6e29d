function run_tests()
    % Runs every test_*.m of this folder, and fails at the first fault. The toolbox must be built and on the path.
    %
    % A warning of the toolbox that a test does not expect is such a fault.
    before = warning();
    restore = onCleanup(@() warning(before));
    for topic = {'Cap', 'Tolerance'}
        warning('error', ['cellfree:', topic{1}]);
    end
    files = dir(fullfile(fileparts(mfilename('fullpath')), 'test_*.m'));
    assert(~isempty(files));
    for i = 1:numel(files)
        feval(files(i).name(1:end - 2));
        fprintf('%s passed\n', files(i).name);
    end
end
