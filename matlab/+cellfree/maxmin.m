function best = maxmin(net, varargin)
    % The paper's problem: the receivers and powers that maximize the least SINR / priority, with bounds that prove it.
    %
    % best = cellfree.maxmin(net, ...) takes an uplink, and the options tolerance, start, max_iterations and best_effort
    % of cellfree.optimize.
    %
    % The result has powers, sinr (linear) and rates (bit/s/Hz), each K x drops, and M x K x drops receivers. Its value,
    % which is an SINR over its priority, its min_rate, sum_rate, bounds.lower and bounds.upper are 1 x 1 x drops. The
    % optimal value is between those two bounds. cellfree.optimize explains its other fields.
    %
    % Example:
    %   net = cellfree.realize(cellfree.scenario(20, 6, 'pilot_length', 3), 1, 1:4);
    %   best = cellfree.maxmin(net);
    %   disp(squeeze(best.min_rate));
    cellfree.internal.need(nargin, {'net'});
    cellfree.internal.kind(net, 'net', {'uplink'});
    given = cellfree.internal.options(varargin, {'tolerance', 'start', 'max_iterations', 'best_effort', '*'});
    best = cellfree.internal.call('optimize_uplink', net, cellfree.internal.from_powers(given));
end
