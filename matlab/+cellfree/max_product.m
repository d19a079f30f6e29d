function design = max_product(problem, varargin)
    % The global maximum of the sum of ln SINR times the priorities, on a problem.
    %
    % design = cellfree.max_product(problem) has K x drops powers, linear sinr, and rates in bit/s/Hz.
    %
    % Example:
    %   design = cellfree.max_product(cellfree.problem([0, 0.5; 0.2, 0], [0.1, 0.2]));
    cellfree.internal.need(nargin, {'problem'});
    cellfree.internal.kind(problem, 'problem', {'problem'});
    design = cellfree.internal.call('problem_max_product', problem, cellfree.internal.options(varargin, {'*'}));
end
