function made = problem_from_gains(signal, interference, noise, varargin)
    % A problem in the textbook's form: SINR = signal .* q ./ (interference.' * q + noise), for the powers q.
    %
    %   signal        K x drops: each user's own linear gain.
    %   interference  K x K x drops: that of user j at user k, at (j, k). For j = k it is the variance.
    %   noise         K x drops, or one number.
    %   max_power, priorities, active and check_units are options, as in cellfree.uplink.
    %
    % Example:
    %   problem = cellfree.problem_from_gains([2; 5], [0.1, 3; 0.2, 0.4], [1; 2], 'max_power', 100);
    %   best = cellfree.optimize(problem);
    cellfree.internal.need(nargin, {'signal', 'interference', 'noise'});
    given = cellfree.internal.options(varargin, {'max_power', 'priorities', 'active', 'check_units'}, ...
                                      'signal', signal, 'interference', interference, 'noise', noise);
    made = cellfree.internal.make('problem', 'optimize_problem', given, {'signal', 'interference', 'noise'});
end
