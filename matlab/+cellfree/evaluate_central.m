function design = evaluate_central(net, powers, varargin)
    % The rates in bit/s/Hz of an optimum or of your own K x drops powers, with a central combiner.
    %
    % design = cellfree.evaluate_central(net, powers, combiner, ...) is as cellfree.evaluate_local, but has no
    % weights. It adds ergodic_rates, which decoding with the estimates reaches, and their ergodic_errors.
    %
    % Example:
    %   net = cellfree.realize(cellfree.scenario(20, 6, 'pilot_length', 3), 1, 1:4);
    %   design = cellfree.evaluate_central(net, 1, 'central_mmse', 'samples', 200);
    cellfree.internal.need(nargin, {'net', 'powers'});
    extra = {'combiner_powers', 'within_caps'};
    design = cellfree.internal.sampled('central', net, varargin, extra, powers);
end
