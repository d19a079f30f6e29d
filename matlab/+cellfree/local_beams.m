function beams = local_beams(mean, variance, varargin)
    % Your own local beams, each of unit mean power, to use as those of cellfree.beams.
    %
    % With g = h_mk' * w_mj, the gain of AP m's beam for user j at user k:
    %
    %   mean          M x K x K x drops: E g at (m, j, k), real or complex. An own mean of 0 is not served.
    %   variance      M x K x K x drops: Var g. It may be 0, for channels that are known.
    %   turn          By default, amplitudes are scored on the beams as given. cellfree.optimize needs each user's own
    %                 means in phase: it turns away phases that the noise of 100 samples explains, and refuses any
    %                 others. true turns each beam so that its own mean is positive, for scoring too, and
    %                 cellfree.rotations has the factors. false never turns them.
    %   snr           1 x 1 x drops: an AP's power of 1 over a user's noise, linear. It is required.
    %   max_power     M x drops caps on the powers of the APs, in units of snr. At 0, an AP sleeps. Default: 1.
    %   priorities, active and check_units are as in cellfree.uplink.
    %
    % Example:
    %   beams = cellfree.local_beams(cat(3, [1, 0.2; 2, 0.1], [0.3, 1; 0, 1]), 0.1 * ones(2, 2, 2), 'snr', 10);
    %   best = cellfree.optimize(beams);
    cellfree.internal.need(nargin, {'mean', 'variance'});
    beams = cellfree.internal.own_beams(varargin, {'turn'}, 'mean', mean, 'variance', variance);
end
