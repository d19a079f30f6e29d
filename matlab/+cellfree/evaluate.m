function design = evaluate(net, powers, varargin)
    % The SINRs (linear) and rates (bit/s/Hz) of your own design. One above its caps gives a warning, and its
    % is_feasible is false.
    %
    % cellfree.evaluate(net, powers, receivers) takes K x drops powers in units of the data SNR. The receivers
    %   are 'optimal' for these powers, which is the default, or 'uniform', or M x K x drops weights.
    %   'nearly_optimal' ones count only the users that share an AP with each user.
    % cellfree.evaluate(statistics, powers, weights) takes the same rules, or M x K x drops complex weights.
    % cellfree.evaluate(problem, powers)
    % cellfree.evaluate(beams, amplitudes, ...) takes M x K x drops amplitudes, whose squares are powers in
    %   units of the SNR. For central beams they are K x drops.
    % cellfree.evaluate(channels, precoders, ...) takes (M N) x samples x K x drops precoders, whose squared norms are
    %   powers. 'maximum_ratio' and 'regularized_zero_forcing' give each user the same power, until one AP is at its
    %   cap. An optimum of other samples precodes these by its recipe, within the caps. With within_caps set to false,
    %   they are the recipe's own precoders, which for each sample do not depend on the others.
    %
    %   within_caps     First bring what is above a cap down to it. Precoders all shrink together. Default: false.
    %   allow_unserved  For an uplink: give a user with no serving AP, or no weight on one, a rate of 0 in place of an
    %                   error. Unlike a user that is not active, it still sends, and counts in min_rate.
    %   consumption     For a downlink, from cellfree.consumption. It adds bits_per_joule.
    %
    % Example:
    %   net = cellfree.realize(cellfree.scenario(20, 6, 'pilot_length', 3), 1, 1:4);
    %   full_power = cellfree.evaluate(net, 1, 'uniform');
    cellfree.internal.need(nargin, {'net', 'powers'});
    switch cellfree.internal.kind(net, 'net', {'uplink', 'statistics', 'problem', 'beams', 'channels'})
        case 'uplink'
            names = {'within_caps', 'allow_unserved', '*'};
            [receivers, pairs] = cellfree.internal.positional(varargin, names);
            receivers = cellfree.internal.receivers(receivers, 'receivers', 'receiver_rule');
            given = cellfree.internal.options(pairs, names, 'powers', powers, receivers{:});
            design = cellfree.internal.call('evaluate', net, given);
        case 'statistics'
            [weights, pairs] = cellfree.internal.positional(varargin, {'within_caps'});
            weights = cellfree.internal.receivers(weights, 'weights', 'weight_rule');
            given = cellfree.internal.options(pairs, {'within_caps', '*'}, 'powers', powers, weights{:});
            design = cellfree.internal.call('statistics_evaluate', net, given);
        case 'problem'
            given = cellfree.internal.options(varargin, {'within_caps', '*'}, 'powers', powers);
            design = cellfree.internal.call('problem_evaluate', net, given);
        case 'channels'
            given = cellfree.internal.options(varargin, {'within_caps', 'consumption', '*'});
            if isfield(powers, 'filter_powers')
                given = cellfree.internal.with(given, powers, {'filter_powers', 'filter_noise', 'filter_scales'});
            else
                pair = cellfree.internal.receivers(powers, 'precoders', 'rule');
                given.(pair{1}) = pair{2};
            end
            design = cellfree.internal.call('evaluate_channels', net, cellfree.internal.spread(given));
        otherwise
            given = cellfree.internal.options(varargin, {'within_caps', 'consumption', '*'}, 'amplitudes', powers);
            design = cellfree.internal.call('evaluate_downlink', net, cellfree.internal.spread(given));
    end
end
