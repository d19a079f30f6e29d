function [pilots, marks] = optimize_pilots(net, varargin)
    % K x drops pilot indices, from 1, with a high max-min level.
    %
    % pilots = cellfree.optimize_pilots(net, 'budget', solves) finds a local optimum, which is never below the
    % uplink's own pilots. The budget is the work for each drop, and is 300 solves by default. A drop that
    % failed has indices of 0, and is in marks.failed and marks.errors.
    %
    % Example:
    %   net = cellfree.realize(cellfree.scenario(20, 6, 'pilot_length', 3), 1, 1:4);
    %   better = cellfree.uplink(net, 'pilots', cellfree.optimize_pilots(net));
    cellfree.internal.need(nargin, {'net'});
    cellfree.internal.kind(net, 'net', {'uplink'});
    given = cellfree.internal.options(varargin, {'budget', '*'});
    [found, marks] = cellfree.internal.call('optimize_pilots', net, given);
    pilots = found.pilots;
end
