function design = evaluate_local(net, powers, varargin)
    % The rates in bit/s/Hz of an optimum or of your own K x drops powers, with a combiner at each AP.
    %
    % design = cellfree.evaluate_local(net, best, ...) scores an optimum with its combiner, its weights and its combiner
    % powers. It does not bring the channels, so give any correlation, line_of_sight and hardware again.
    %
    % design = cellfree.evaluate_local(net, powers, combiner, ...) scores your own design.
    %
    % Both take the options of cellfree.local, but the default seed is 2^32, so the samples are new. An optimum's design
    % delivers 1 to 4% less than its value, and the least rate on as many new samples is 0.5 to 1% below that. For what
    % it delivers, score it on many more.
    %
    %   weights          M x K x drops complex weights, or a rule as in cellfree.evaluate. Default: 'optimal'.
    %   combiner_powers  K x drops powers that the combiners are made for. Default: powers.
    %   within_caps      As in cellfree.evaluate.
    %
    % Example:
    %   net = cellfree.realize(cellfree.scenario(20, 6, 'pilot_length', 3), 1, 1:4);
    %   design = cellfree.evaluate_local(net, 1, 'local_partial_mmse');
    cellfree.internal.need(nargin, {'net', 'powers'});
    extra = {'weights', 'combiner_powers', 'within_caps'};
    design = cellfree.internal.sampled('local', net, varargin, extra, powers);
end
