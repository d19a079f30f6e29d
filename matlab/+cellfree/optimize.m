function best = optimize(model, varargin)
    % The best design of an uplink, statistics, a problem, beams or channels, for any objective.
    %
    % best = cellfree.optimize(model, objective, ...) has this value, for the priorities w and the total power P, of
    % the users or of the APs:
    %
    %   'max_min'            min SINR / w, not a rate   global, with bounds. It is the default.
    %   'least_power'        P, for the targets         global, with bounds
    %   'product'            sum w ln SINR              global under fixed receivers, or else
    %   'sum_rate'           sum w log2(1 + SINR)       stationary, with a residual
    %   'proportional_fair'  sum w ln log2(1 + SINR)    stationary, with a residual
    %   'efficiency'         sum rate / (fixed + P)     stationary, with a residual
    %
    %   floors          K x drops linear SINRs that the users must reach, under any objective.
    %   targets         K x drops linear SINRs that least power is to reach.
    %   fixed_power     1 x 1 x drops, in units of the SNR. Efficiency needs it, or else a consumption.
    %   tolerance       From 1e-12 to 0.5. Default: a gap of 1e-9, or a residual of 1e-7.
    %   max_iterations  The most steps of a solve. Default: 100,000, or 10,000 for a downlink.
    %   best_effort     Return the best design so far if the solver stops short of the tolerance, which is otherwise the
    %                   error cellfree:NotConverged. Use it to limit the steps on purpose.
    %   start           The result for a similar model, or an uplink's K x drops powers. A stationary design is then
    %                   one near it.
    %   receivers       For an uplink or statistics. By default they are 'optimal', and are found with the powers.
    %                   'uniform' ones stay fixed, like M x K x drops weights, and like those that are
    %                   'nearly_optimal' for full power.
    %   consumption     For a downlink, from cellfree.consumption. It adds bits_per_joule, which efficiency maximizes.
    %   non_negative    For beams: allow no negative amplitude, as in the literature. Conjugate ones on uncorrelated
    %                   antennas return its eta. By default a third may be negative, which matters for training labels.
    %
    % Every solve returns the fields that apply of these:
    %
    %   value                1 x 1 x drops, as above. For max-min it is a linear SINR over its priority.
    %   bounds               Its lower and upper enclose the global optimum. It is empty where nothing is proved.
    %   residual             In place of bounds: how far the first-order conditions are from holding.
    %   meets_tolerance      Whether the gap or the residual is within the tolerance. The bounds hold either way.
    %   iterations           The number of steps. On a downlink, fallback_iterations are those of its slower methods.
    %   powers               K x drops, in units of the SNR: what each user sends, or what all APs spend on it.
    %   sinr, rates          K x drops, linear and in bit/s/Hz. min_rate and sum_rate are 1 x 1 x drops.
    %   standard_error       For a sampled model: that of the value, which holds only for the model's samples.
    %                        rate_errors are those of the rates.
    %   receivers, weights   M x K x drops, for an uplink and for a local combiner.
    %   combiner             The name of the crate's combiner. MMSE combiners were made for the combiner_powers.
    %   amplitudes           For beams: M x K x drops, whose squares are powers, or one row if they are central.
    %   precoders            For channels: (M N) x samples x K x drops. filter_powers, filter_noise and filter_scales
    %                        are their recipe, by which cellfree.evaluate precodes other samples.
    %   ap_powers, prices    For a downlink: M x drops. The value improves with a cap in proportion to its price.
    %   dual_powers          For a downlink: K x drops. With the prices, they prove the bound.
    %
    % Example:
    %   net = cellfree.realize(cellfree.scenario(20, 6, 'pilot_length', 3), 1, 1:4);
    %   best = cellfree.optimize(net, 'proportional_fair', 'floors', 0.1);
    cellfree.internal.need(nargin, {'model'});
    kind = cellfree.internal.kind(model, 'model', {'uplink', 'statistics', 'problem', 'beams', 'channels'});
    own = struct('uplink', {{'receivers'}}, 'statistics', {{'receivers'}}, 'problem', {{}}, ...
                 'beams', {{'consumption', 'non_negative'}}, 'channels', {{'consumption'}});
    names = [{'objective', 'floors', 'targets', 'fixed_power', 'tolerance', 'max_iterations', 'start'}, ...
             {'best_effort'}, own.(kind), {'*'}];
    [objective, pairs] = cellfree.internal.positional(varargin, names);
    if ~isempty(objective)
        pairs = [{'objective', objective}, pairs];
    end
    given = cellfree.internal.options(pairs, names);
    if ~any(strcmp(kind, {'beams', 'channels'}))
        given = cellfree.internal.from_powers(given);
    end
    switch kind
        case 'uplink'
            best = cellfree.internal.call('optimize_uplink', model, with_rule(given, 'receivers', 'receiver_rule'));
        case 'statistics'
            given = cellfree.internal.renamed(given, 'receivers', 'weights');
            best = cellfree.internal.call('optimize_statistics', model, with_rule(given, 'weights', 'weight_rule'));
            best = cellfree.internal.with(best, model, {'combiner', 'null_share', 'nulled'});
        case 'problem'
            best = cellfree.internal.call('optimize_problem', model, given);
        case 'channels'
            best = cellfree.internal.call('optimize_channels', model, cellfree.internal.spread(given, 'precoders'));
        otherwise
            best = cellfree.internal.call('optimize_beams', model, cellfree.internal.spread(given));
    end
    if ~isfield(best, 'bounds')
        best.bounds = [];
    end
end

function given = with_rule(given, name, rule)
    if isfield(given, name) && ~isempty(cellfree.internal.text(given.(name)))
        given = cellfree.internal.renamed(given, name, rule);
    end
end
