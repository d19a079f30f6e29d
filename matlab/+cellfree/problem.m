function [made, marks] = problem(source, varargin)
    % Power control under any coupling, for cellfree.optimize and evaluate.
    %
    % cellfree.problem(coupling, noise, ...) is q ./ SINR = coupling * q + noise, for the powers q. The coupling is
    %   K x K x drops, and the noise K x drops. max_power, priorities, active and check_units are options, as in
    %   cellfree.uplink.
    % cellfree.problem(net, receivers) is that of an uplink under fixed receivers: 'uniform', which is the
    %   default, or 'optimal' or 'nearly_optimal' for full power, or M x K x drops weights.
    % cellfree.problem(statistics, weights) is that under the same kinds of fixed weights. Default: 'optimal'.
    %
    % Those two have the drops that failed in marks. See also cellfree.problem_from_gains.
    %
    % Example:
    %   net = cellfree.realize(cellfree.scenario(20, 6, 'pilot_length', 3), 1, 1:4);
    %   best = cellfree.optimize(cellfree.problem(net, 'optimal'), 'product');
    cellfree.internal.need(nargin, {'coupling'});
    users = {'max_power', 'priorities', 'active'};
    marks = [];
    if isstruct(source)
        [weights, pairs] = cellfree.internal.positional(varargin, {});
        if strcmp(cellfree.internal.kind(source, 'net', {'uplink', 'statistics'}), 'uplink')
            receivers = {'receiver_rule', 'uniform'};
            if ~isempty(weights)
                receivers = cellfree.internal.receivers(weights, 'receivers', 'receiver_rule');
            end
            given = cellfree.internal.options(pairs, {'*'}, receivers{:});
            [given, marks] = cellfree.internal.call('uplink_problem', source, given);
        else
            weights = cellfree.internal.receivers(weights, 'weights', 'weight_rule');
            given = cellfree.internal.options(pairs, {'*'}, weights{:});
            [given, marks] = cellfree.internal.call('statistics_problem', source, given);
        end
        given = cellfree.internal.with_switch(given, source);
        asked = {};
        for name = users
            if isfield(source, name{1})
                given.(name{1}) = source.(name{1});
            elseif isfield(source, 'net') && isfield(source.net, name{1})
                given.(name{1}) = source.net.(name{1});
            end
        end
        given = cellfree.internal.spelled_out(given, size(given.coupling, 3));
    else
        cellfree.internal.need(nargin, {'coupling', 'noise'});
        given = cellfree.internal.options(varargin(2:end), [users, {'check_units'}], 'coupling', source, ...
                                          'noise', varargin{1});
        asked = fieldnames(given);
    end
    made = cellfree.internal.make('problem', 'optimize_problem', given, {'coupling', 'noise'}, asked);
end
