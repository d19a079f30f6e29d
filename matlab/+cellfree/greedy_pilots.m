function [pilots, marks] = greedy_pilots(net, varargin)
    % K x drops pilot indices by the greedy rule of Ngo et al., from the uplink's own indices.
    %
    % The worst user at full power moves to the pilot whose other users have the least total gain, until it has that
    % pilot already.
    %
    % Example:
    %   net = cellfree.realize(cellfree.scenario(20, 6, 'pilot_length', 3), 1, 1:4);
    %   better = cellfree.uplink(net, 'pilots', cellfree.greedy_pilots(net));
    cellfree.internal.need(nargin, {'net'});
    cellfree.internal.kind(net, 'net', {'uplink'});
    [found, marks] = cellfree.internal.call('greedy_pilots', net, cellfree.internal.options(varargin, {'*'}));
    pilots = found.pilots;
end
