function [net, marks] = realize(scenario, seed, drops, varargin)
    % The uplink of one drop of a scenario, or the stack of a vector of drops.
    %
    % net = cellfree.realize(scenario, seed, drops) has M x K x drops linear gains. The seed and a drop are names, which
    % may be 0: they give the same network as in Rust and Python. Drops that failed are in marks.
    %
    % Example:
    %   net = cellfree.realize(cellfree.scenario(20, 6, 'pilot_length', 3), 1, 1:4);
    cellfree.internal.need(nargin, {'scenario', 'seed', 'drops'});
    [net, marks] = cellfree.internal.draw('realize', scenario, seed, drops, varargin, {});
    net = cellfree.internal.with_switch(net, scenario);
    net.kind = 'uplink';
    net.format_version = 2;
end
