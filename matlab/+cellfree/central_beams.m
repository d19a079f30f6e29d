function beams = central_beams(signal, interference, shares, varargin)
    % Your own central beams, each of unit mean power, to use as those of cellfree.beams.
    %
    %   signal        K x drops: the squared mean of each beam at its own user.
    %   interference  K x K x drops: that of beam j at user k, at (j, k). For j = k it is the variance.
    %   shares        M x K x drops: the share of each beam's power that each AP supplies. Columns add up to 1.
    %   snr           1 x 1 x drops: an AP's power of 1 over a user's noise, linear. It is required.
    %   max_power     M x drops caps on the powers of the APs, in units of snr. At 0, an AP sleeps. Default: 1.
    %   priorities, active and check_units are as in cellfree.uplink.
    %
    % Example:
    %   beams = cellfree.central_beams([7.7; 0.4], [0, 0.1; 5, 0], eye(2), 'snr', 100);
    %   best = cellfree.optimize(beams, 'sum_rate');
    cellfree.internal.need(nargin, {'signal', 'interference', 'shares'});
    beams = cellfree.internal.own_beams(varargin, {}, 'signal', signal, 'interference', interference, 'shares', shares);
end
