function [rates, marks] = net_rates(net, rates, coherence_length, varargin)
    % K x drops rates times 1 - tau / coherence_length: the share of a block that carries data.
    %
    % Example:
    %   net = cellfree.realize(cellfree.scenario(20, 6, 'pilot_length', 3), 1, 1:4);
    %   best = cellfree.maxmin(net);
    %   rates = cellfree.net_rates(net, best.rates, 200);
    cellfree.internal.need(nargin, {'net', 'rates', 'coherence_length'});
    cellfree.internal.kind(net, 'net', {'uplink'});
    given = cellfree.internal.options(varargin, {'*'}, 'rates', rates, 'coherence_length', coherence_length);
    [found, marks] = cellfree.internal.call('net_rates', net, given);
    rates = found.rates;
end
