function best = optimize_downlink(beams, varargin)
    % The best amplitudes on any beams, under a cap at each AP.
    %
    % best = cellfree.optimize_downlink(beams, objective, ...) has this value, for priorities w and AP powers P:
    %
    %   'max_min'            min SINR / w                 global, with bounds. It is the default.
    %   'least_power'        sum P, for the targets       global, with bounds
    %   'sum_rate'           sum w log2(1 + SINR)         stationary, with a residual
    %   'proportional_fair'  sum w ln log2(1 + SINR)      the same
    %   'efficiency'         sum rate / (fixed + sum P)   the same
    %
    %   floors          K x drops linear SINRs that the users must reach, under any objective.
    %   targets         The same, which least power needs.
    %   fixed_power     1 x 1 x drops, in units of the SNR. Efficiency needs it, or else a consumption.
    %   consumption     From cellfree.consumption. It adds bits_per_joule, which efficiency then maximizes.
    %   non_negative    Allow no negative amplitude, as in the literature. Conjugate beams then return its eta too.
    %   tolerance       From 1e-12 to 0.5. Default: a gap of 1e-9, or a residual of 1e-7.
    %   max_iterations  The most steps for a drop. Default: 10,000.
    %   start           The result for similar beams. A stationary design is then one near it.
    %
    % The result has M x K x drops amplitudes, whose squares are powers in units of the SNR. Central beams have one
    % row. It has M x drops ap_powers and prices, K x drops sinr, rates in bit/s/Hz and dual_powers, and 1 x 1 x drops
    % value, min_rate, sum_rate and meets_tolerance. Sampled beams add rate_errors.
    %
    % Example:
    %   net = cellfree.realize(cellfree.scenario(20, 6, 'pilot_length', 3), 1, 1:4);
    %   best = cellfree.optimize_downlink(cellfree.beams(net, 2 * net.data_snr), 'sum_rate', 'floors', 0.2);
    cellfree.internal.need(nargin, {'beams'});
    cellfree.internal.kind(beams, 'beams', {'beams'});
    names = {'objective', 'floors', 'targets', 'fixed_power', 'consumption', 'non_negative', 'tolerance', ...
             'max_iterations', 'start', '*'};
    [objective, pairs] = cellfree.internal.positional(varargin, names);
    if ~isempty(objective)
        pairs = [pairs, {'objective', objective}];
    end
    given = cellfree.internal.spread(cellfree.internal.options(pairs, names));
    best = cellfree.internal.call('optimize_downlink', beams, given);
end
