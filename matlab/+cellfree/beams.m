function [made, marks] = beams(net, snr, varargin)
    % Conjugate beams, or one of the uplink's combiners as a precoder, each of unit mean power.
    %
    % beams = cellfree.beams(net, snr, precoder, ...) is for cellfree.optimize, evaluate, equal_powers,
    % fractional_powers and moments. The precoder is 'conjugate', which is the default, or a combiner of
    % cellfree.statistics, such as 'local_mmse'.
    %
    %   snr              1 x 1 x drops: an AP's power of 1 over a user's noise, linear.
    %   max_power        M x drops caps on the powers of the APs, in units of snr. At 0, an AP sleeps. Default: 1.
    %   combiner_powers  K x drops uplink powers that MMSE is made for. Default: the uplink's caps.
    %   The other options and marks are as in cellfree.statistics.
    %
    % MMSE beams are sampled once: see cellfree.keep_samples. An optimum is fitted to its samples. For the rates
    % that it delivers, evaluate it on the beams of another seed. Your own beams come from cellfree.local_beams,
    % central_beams, beams_from_samples and beams_from_second_moments.
    %
    % Example:
    %   net = cellfree.realize(cellfree.scenario(20, 6, 'pilot_length', 3), 1, 1:4);
    %   best = cellfree.optimize(cellfree.beams(net, 2 * net.data_snr, 'local_mmse'));
    cellfree.internal.need(nargin, {'net', 'snr'});
    [made, marks] = cellfree.internal.combiner('beams', 'precoder', varargin, {'max_power'}, 'net', net, 'snr', snr);
end
