function best = maxmin(net, varargin)
    % The receivers and powers that maximize the least level SINR / priority, with bounds that prove it.
    %
    % best = cellfree.maxmin(net, ...) takes an uplink, statistics or a problem. An uplink has the options:
    %
    %   tolerance       The relative gap between the bounds, from 1e-12 to 0.5. Default: 1e-9.
    %   start           K x drops positive powers within the caps, such as those of a similar network.
    %   max_iterations  The most steps for a drop. Default: 100,000.
    %
    % The result has powers, sinr (linear) and rates (bit/s/Hz), each K x drops. It has min_rate, sum_rate,
    % bounds.lower and bounds.upper, each 1 x 1 x drops: the optimal level is between those two. An uplink adds
    % M x K x drops receivers, and statistics add weights.
    %
    % Example:
    %   net = cellfree.realize(cellfree.scenario(20, 6, 'pilot_length', 3), 1, 1:4);
    %   best = cellfree.maxmin(net);
    %   disp(squeeze(best.min_rate));
    cellfree.internal.need(nargin, {'net'});
    switch cellfree.internal.kind(net, 'net', {'uplink', 'statistics', 'problem'})
        case 'uplink'
            given = cellfree.internal.options(varargin, {'tolerance', 'start', 'max_iterations', '*'});
            best = cellfree.internal.call('maxmin', net, given);
        case 'statistics'
            best = cellfree.internal.call('statistics_maxmin', net, cellfree.internal.options(varargin, {'*'}));
        otherwise
            best = cellfree.internal.call('problem_maxmin', net, cellfree.internal.options(varargin, {'*'}));
    end
end
