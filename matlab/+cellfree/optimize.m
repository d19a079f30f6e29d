function best = optimize(model, varargin)
    % The best design of an uplink, statistics, a problem, beams or channels, for any objective.
    %
    % best = cellfree.optimize(model, objective, ...) has this value, for the priorities w and the total power P, of
    % the users or of the APs:
    %
    %   'max_min'            min SINR / w               global, with bounds. It is the default.
    %   'least_power'        P, for the targets         global, with bounds
    %   'product'            sum w ln SINR              global under fixed receivers, or else
    %   'sum_rate'           sum w log2(1 + SINR)       stationary, with a residual
    %   'proportional_fair'  sum w ln log2(1 + SINR)    the same
    %   'efficiency'         sum rate / (fixed + P)     the same
    %
    %   floors          K x drops linear SINRs that the users must reach, under any objective.
    %   targets         The same, which least power needs.
    %   fixed_power     1 x 1 x drops, in units of the SNR. Efficiency needs it, or else a consumption.
    %   tolerance       From 1e-12 to 0.5. Default: a gap of 1e-9, or a residual of 1e-7.
    %   max_iterations  The most steps of a solve. Default: 100,000, or 10,000 for a downlink.
    %   start           The result for a similar model, or an uplink's K x drops powers. A stationary design is then
    %                   one near it.
    %   receivers       For an uplink or statistics. By default they are 'optimal', and are found with the powers.
    %                   'uniform' ones stay fixed, like M x K x drops weights, and like those that are
    %                   'nearly_optimal' for full power. Statistics also take them as weights.
    %   consumption     For a downlink, from cellfree.consumption. It adds bits_per_joule, which efficiency maximizes.
    %   non_negative    For beams: allow no negative amplitude, as in the literature. Conjugate ones on uncorrelated
    %                   antennas return its eta. By default a third may be negative, which matters for training labels.
    %
    % The result has K x drops powers in units of the SNR, sinr, and rates in bit/s/Hz. It has 1 x 1 x drops value,
    % min_rate, sum_rate, iterations and meets_tolerance, which only rounding makes false. Its bounds are empty where
    % nothing is proved, and it then has a residual. An uplink adds M x K x drops receivers, and statistics add weights.
    % Beams add M x K x drops amplitudes, whose squares are powers, or one row if they are central. Channels add
    % (M N) x samples x K x drops precoders, and their recipe for cellfree.evaluate on other samples: filter_powers,
    % filter_noise and filter_scales. Both add M x drops ap_powers and prices, and K x drops dual_powers. A sampled
    % model adds rate_errors.
    %
    % Example:
    %   net = cellfree.realize(cellfree.scenario(20, 6, 'pilot_length', 3), 1, 1:4);
    %   best = cellfree.optimize(net, 'proportional_fair', 'floors', 0.1);
    cellfree.internal.need(nargin, {'model'});
    kind = cellfree.internal.kind(model, 'model', {'uplink', 'statistics', 'problem', 'beams', 'channels'});
    own = struct('uplink', {{'receivers'}}, 'statistics', {{'receivers', 'weights'}}, 'problem', {{}}, ...
                 'beams', {{'consumption', 'non_negative'}}, 'channels', {{'consumption'}});
    names = [{'objective', 'floors', 'targets', 'fixed_power', 'tolerance', 'max_iterations', 'start'}, ...
             own.(kind), {'*'}];
    [objective, pairs] = cellfree.internal.positional(varargin, names);
    if ~isempty(objective)
        pairs = [{'objective', objective}, pairs];
    end
    given = cellfree.internal.options(pairs, names);
    if all(isfield(given, {'receivers', 'weights'}))
        error('cellfree:Option', 'receivers and weights are both given, but they are the same: give one');
    elseif ~any(strcmp(kind, {'beams', 'channels'})) && isfield(given, 'start') && isfield(given.start, 'powers')
        given.start = given.start.powers;
    end
    switch kind
        case 'uplink'
            best = cellfree.internal.call('optimize_uplink', model, with_rule(given, 'receivers', 'receiver_rule'));
        case 'statistics'
            given = cellfree.internal.renamed(given, 'receivers', 'weights');
            best = cellfree.internal.call('optimize_statistics', model, with_rule(given, 'weights', 'weight_rule'));
        case 'problem'
            best = cellfree.internal.call('optimize_problem', model, given);
        case 'channels'
            best = cellfree.internal.call('optimize_channels', model, cellfree.internal.spread(given, 'precoders'));
        otherwise
            best = cellfree.internal.call('optimize_downlink', model, cellfree.internal.spread(given));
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
