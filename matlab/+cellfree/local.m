function best = local(net, varargin)
    % Max-min weights and powers for a combiner at each AP, which is remade for those powers.
    %
    % best = cellfree.local(net, combiner, ...) takes 'local_mmse', which is the default, or 'local_partial_mmse'; or
    % else 'maximum_ratio', 'zero_forcing' or 'protective_zero_forcing', which are in closed form. As this call's name
    % says the place, 'local_' may be left out.
    %
    %   correlation  Matrices or 'none', as in cellfree.uplink. Default: the network's own.
    %   line_of_sight  From cellfree.line_of_sight. Default: none.
    %   hardware     From cellfree.hardware, for maximum ratio on uncorrelated antennas. Default: ideal.
    %   null_share   Zero forcing, which needs uncorrelated Rayleigh fading, nulls an AP's strongest users until they
    %                hold this share of its gains, or it has N - 1 pilots. Default: 1.
    %   nulled       In place of that: an M x K x drops mask of the users whose pilots each AP nulls.
    %   samples      For each drop. Default: 1000. The closed forms refuse them, like a seed.
    %   seed         With a drop's number, it names that drop's samples. Default: 0.
    %   drops        Those numbers, as a vector. Default: 0, 1, and so on, as in Python. A sweep on one network
    %                shares its samples.
    %
    % The result is as in cellfree.optimize, with M x K x drops complex weights. For an MMSE combiner, the bounds hold
    % for its samples and the returned combiners only.
    %
    % Example:
    %   net = cellfree.realize(cellfree.scenario(12, 4, 'setting', 'textbook'), 1, 1);
    %   best = cellfree.local(net);
    cellfree.internal.need(nargin, {'net'});
    best = cellfree.internal.sampled('local', net, varargin, {});
end
