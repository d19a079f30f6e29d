function beams = local_beams(mean, variance, varargin)
    % Your own local beams, each of unit mean power, to use as those of cellfree.beams.
    %
    % With g = h_mk' * w_mj, the gain of AP m's beam for user j at user k:
    %
    %   mean          M x K x K x drops: E g at (m, j, k), real or complex. An own mean of 0 is not served.
    %   variance      M x K x K x drops: Var g. It may be 0, for channels that are known.
    %   turn          By default, each beam is turned so that its own mean is positive, with a warning where that is
    %                 more than sampling noise. true does so with no warning, and cellfree.rotations has the factors.
    %                 false scores amplitudes on the beams as given.
    %   snr           1 x 1 x drops: an AP's power of 1 over a user's noise, linear. It is required.
    %   max_power     M x drops caps on the powers of the APs, in units of snr. At 0, an AP sleeps. Default: 1.
    %   priorities and active are as in cellfree.uplink.
    %
    % Example:
    %   beams = cellfree.local_beams(cat(3, [1, 0.2; 2, 0.1], [0.3, 1; 0, 1]), 0.1 * ones(2, 2, 2), 'snr', 10);
    %   best = cellfree.optimize(beams);
    cellfree.internal.need(nargin, {'mean', 'variance'});
    beams = cellfree.internal.own_beams(varargin, {'turn'}, 'mean', mean, 'variance', variance);
    if ~isfield(beams, 'turn') && (~isreal(mean) || any(mean(:) < 0))
        cellfree.internal.call('beams_rotations', beams, struct('errors', 'mark'));
    end
end
