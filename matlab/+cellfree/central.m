function best = central(net, varargin)
    % Max-min powers for a combiner over all antennas of a user's APs.
    %
    % best = cellfree.central(net, combiner, ...) takes 'mmse', which is the default, or 'partial_mmse'. The options
    % and the result are as in cellfree.local, with K x drops powers and rates in bit/s/Hz, but no weights. The
    % bounds hold for the samples only: over all combiners for 'mmse', and for the returned ones otherwise.
    %
    % Example:
    %   net = cellfree.realize(cellfree.scenario(20, 6, 'pilot_length', 3), 1, 1:4);
    %   best = cellfree.central(net, 'partial_mmse', 'samples', 200);
    cellfree.internal.need(nargin, {'net'});
    best = cellfree.internal.sampled('central', net, varargin, {});
end
