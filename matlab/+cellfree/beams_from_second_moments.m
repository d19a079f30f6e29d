function beams = beams_from_second_moments(mean, second_moments, varargin)
    % Your own local beams in the textbook's form, to use as those of cellfree.beams.
    %
    % With g(m, k, i) = h_mk' * w_mi, the gain of AP m's beam for user i at user k:
    %
    %   mean          M x K x drops: E g(m, k, k), real and not negative.
    %   second_moments  M x M x K x K x drops: E g(m, k, i) g(l, k, i)' at (m, l, k, i).
    %   serving       M x K x drops mask of the beams that exist: the textbook's D. A user's entries may then also be
    %                 packed, as in its code: those of its APs first, and zeros after them. Results are by AP.
    %   scaling       M x K x drops: the mean power E |w_mk|^2 of beams that are not yet scaled to 1.
    %   snr           1 x 1 x drops: an AP's power of 1 over a user's noise, linear. It is required.
    %   max_power     M x drops caps on the powers of the APs, in units of snr. At 0, an AP sleeps. Default: 1.
    %   priorities, active and check_units are as in cellfree.uplink.
    %
    % cellfree.local_beams solves faster, if you have its form.
    %
    % Example:
    %   beams = cellfree.beams_from_second_moments([1; 1], [1.5, 1; 1, 1.5], 'snr', 1, 'max_power', 200);
    %   best = cellfree.optimize(beams, 'non_negative', true);
    cellfree.internal.need(nargin, {'mean', 'second_moments'});
    if isnumeric(second_moments)
        % Amplitudes are real, so the imaginary parts cancel.
        second_moments = real(second_moments);
    end
    extra = {'serving', 'scaling'};
    beams = cellfree.internal.own_beams(varargin, extra, 'own_mean', mean, 'second_moments', second_moments);
end
