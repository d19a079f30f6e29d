function best = central(net, varargin)
    % Max-min powers for a combiner over all antennas of a user's APs.
    %
    % best = cellfree.central(net, combiner, ...) takes 'central_mmse', which is the default, or 'central_partial_mmse'.
    % As this call's name says the place, 'central_' may be left out. The options and the result are as in
    % cellfree.local, but there are no weights. The bounds hold for the samples only: over all combiners for
    % 'central_mmse', and for the returned ones otherwise.
    %
    % Example:
    %   net = cellfree.realize(cellfree.scenario(20, 6, 'pilot_length', 3), 1, 1:4);
    %   best = cellfree.central(net, 'central_partial_mmse', 'samples', 200);
    cellfree.internal.need(nargin, {'net'});
    best = cellfree.internal.sampled('central', net, varargin, {});
end
