function best = baseline(net, varargin)
    % Max-min powers under uniform receivers, as in Ngo et al., "Cell-Free Massive MIMO Versus Small Cells".
    %
    % best = cellfree.baseline(net) is what most scripts find by a bisection in CVX. The result is as in
    % cellfree.maxmin: K x drops powers in units of the data SNR, rates in bit/s/Hz, and bounds.
    %
    % Example:
    %   net = cellfree.realize(cellfree.scenario(20, 6, 'pilot_length', 3), 1, 1:4);
    %   best = cellfree.baseline(net);
    cellfree.internal.need(nargin, {'net'});
    cellfree.internal.kind(net, 'net', {'uplink'});
    given = cellfree.internal.options(varargin, {'*'}, 'receiver_rule', 'uniform');
    best = cellfree.internal.call('optimize_uplink', net, given);
end
