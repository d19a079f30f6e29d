function best = downlink(net, snr, varargin)
    % The downlink with conjugate beams: by default max-min, with bounds that prove it.
    %
    % best = cellfree.downlink(net, snr, 'objective', name, ...) has the options and the result of
    % cellfree.optimize. The uplink's data SNR and caps play no part.
    %
    %   snr        1 x 1 x drops: an AP's power of 1 over a user's noise, linear.
    %   max_power  M x drops caps on the powers of the APs, in units of snr. At 0, an AP sleeps. Default: 1.
    %
    % Example:
    %   net = cellfree.realize(cellfree.scenario(20, 6, 'pilot_length', 3), 1, 1:4);
    %   down = cellfree.downlink(net, 2 * net.data_snr, 'objective', 'least_power', 'targets', 0.3);
    cellfree.internal.need(nargin, {'net', 'snr'});
    names = {'max_power', 'objective', 'floors', 'targets', 'fixed_power', 'consumption', 'non_negative', ...
             'tolerance', 'max_iterations', 'start', '*'};
    [beams, given] = cellfree.internal.conjugate(net, snr, cellfree.internal.options(varargin, names));
    best = cellfree.internal.call('optimize_downlink', beams, cellfree.internal.spread(given));
end
