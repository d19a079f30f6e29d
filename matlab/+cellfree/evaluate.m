function design = evaluate(model, powers, varargin)
    % The SINRs (linear) and rates (bit/s/Hz) of an optimum or of your own design, on any model. A design above its caps
    % gives a warning, and its is_feasible is false.
    %
    % cellfree.evaluate(model, best) takes the result of a solve. On a model with new samples, that gives the rates that
    %   the optimum delivers.
    % cellfree.evaluate(net, powers, receivers) takes K x drops powers in units of the data SNR. The receivers
    %   are 'optimal' for these powers, which is the default, or 'uniform', or M x K x drops weights.
    %   'nearly_optimal' ones count only the users that share an AP with each user.
    % cellfree.evaluate(statistics, powers, weights) takes the same rules, or M x K x drops complex weights.
    % cellfree.evaluate(problem, powers)
    % cellfree.evaluate(beams, amplitudes, ...) takes M x K x drops amplitudes, whose squares are powers in
    %   units of the SNR. For central beams they are K x drops.
    % cellfree.evaluate(beams, 'eta', eta, ...) takes the literature's M x K x drops eta = amplitude^2 / (N gamma) for
    %   conjugate beams. 'equal' is one eta for each AP at its cap: the scheme without power control of Ngo et al.
    % cellfree.evaluate(channels, precoders, ...) takes (M N) x samples x K x drops precoders, whose squared norms are
    %   powers. 'maximum_ratio' and 'regularized_zero_forcing' give each user the same power, until one AP is at its
    %   cap. An optimum of other samples precodes these by its recipe, within the caps. With within_caps set to false,
    %   they are the recipe's own precoders, which for each sample do not depend on the others.
    %
    %   within_caps     First bring what is above a cap down to it. Precoders all shrink together. Default: false.
    %   allow_unserved  For an uplink or conjugate beams: give a user with no serving AP, or no weight on one, a rate
    %                   of 0 in place of an error. Unlike a user that is not active, it still counts in min_rate.
    %   consumption     For a downlink, from cellfree.consumption. It adds bits_per_joule.
    %
    % Example:
    %   net = cellfree.realize(cellfree.scenario(20, 6, 'pilot_length', 3), 1, 1:4);
    %   full_power = cellfree.evaluate(net, 1, 'uniform');
    cellfree.internal.need(nargin, {'model', 'powers'});
    switch cellfree.internal.kind(model, 'model', {'uplink', 'statistics', 'problem', 'beams', 'channels'})
        case 'uplink'
            names = {'within_caps', 'allow_unserved', '*'};
            [receivers, pairs] = cellfree.internal.positional(varargin, names);
            [powers, receivers] = uplink_design(powers, receivers, 'receivers', 'an uplink');
            receivers = cellfree.internal.receivers(receivers, 'receivers', 'receiver_rule');
            given = cellfree.internal.options(pairs, names, 'powers', powers, receivers{:});
            design = cellfree.internal.call('evaluate', model, given);
        case 'statistics'
            design = on_statistics(model, powers, varargin);
        case 'problem'
            powers = uplink_design(powers, [], '', 'a problem');
            given = cellfree.internal.options(varargin, {'within_caps', '*'}, 'powers', powers);
            design = cellfree.internal.call('problem_evaluate', model, given);
        case 'channels'
            given = cellfree.internal.options(varargin, {'within_caps', 'consumption', '*'});
            if isstruct(powers)
                for name = {'filter_powers', 'filter_noise', 'filter_scales'}
                    given.(name{1}) = cellfree.internal.part(powers, name{1}, 'channels');
                end
            else
                pair = cellfree.internal.receivers(powers, 'precoders', 'rule');
                given.(pair{1}) = pair{2};
            end
            design = cellfree.internal.call('evaluate_channels', model, cellfree.internal.spread(given));
        otherwise
            design = on_beams(model, powers, varargin);
    end
end

function [powers, receivers] = uplink_design(powers, receivers, name, model)
    % The powers and the receivers to score. An optimum has its receivers under this name, unless the model has none.
    if ~isstruct(powers)
        return
    end
    best = powers;
    if isfield(best, 'ap_powers')
        error('cellfree:Invalid', 'the optimum is a downlink''s, so it is not a design for %s', model);
    elseif ~isempty(receivers) && any(isfield(best, {'receivers', 'weights'}))
        error('cellfree:Invalid', 'receivers are given, but the optimum brings its own: pass its powers instead');
    elseif isempty(receivers) && ~isempty(name)
        receivers = cellfree.internal.part(best, name, model);
    end
    powers = cellfree.internal.part(best, 'powers', model);
end

function design = on_statistics(statistics, best, rest)
    combiner = '';
    if isfield(statistics, 'combiner')
        combiner = cellfree.internal.text(statistics.combiner);
    end
    name = 'weights';
    if strncmp(combiner, 'central', 7) || (isfield(statistics, 'central') && statistics.central)
        name = '';
    end
    [weights, pairs] = cellfree.internal.positional(rest, {'within_caps'});
    [powers, weights] = uplink_design(best, weights, name, 'local statistics');
    weights = cellfree.internal.receivers(weights, 'weights', 'weight_rule');
    given = cellfree.internal.options(pairs, {'within_caps', '*'}, 'powers', powers, weights{:});
    design = cellfree.internal.call('statistics_evaluate', statistics, given);
    if isfield(best, 'combiner_powers') && ~isempty(strfind(combiner, 'mmse')) && ...
       any(any(abs(design.combiner_powers - best.combiner_powers) > 1e-6 * best.combiner_powers))
        error('cellfree:Invalid', ['the optimum''s combiners were made for other powers than those of these ', ...
                                   'statistics: use evaluate_local or evaluate_central, or make them with its ', ...
                                   'combiner_powers']);
    end
end

function design = on_beams(beams, amplitudes, pairs)
    if isfield(amplitudes, 'sinr')
        amplitudes = cellfree.internal.part(amplitudes, 'amplitudes', 'beams');
    elseif isstruct(amplitudes) || ~isempty(cellfree.internal.text(amplitudes))
        [amplitudes, pairs] = deal([], [{amplitudes}, pairs]);
    end
    names = {'eta', 'within_caps', 'allow_unserved', 'consumption', '*'};
    given = cellfree.internal.options(pairs, names, 'amplitudes', amplitudes);
    if isempty(amplitudes) ~= isfield(given, 'eta')
        error('cellfree:Invalid', 'either amplitudes or eta is required, and not both');
    elseif isempty(amplitudes) && isequal(cellfree.internal.text(given.eta), 'equal')
        given.eta = [];
        given.rule = 'equal_eta';
    end
    design = cellfree.internal.call('evaluate_beams', beams, cellfree.internal.spread(given));
end
