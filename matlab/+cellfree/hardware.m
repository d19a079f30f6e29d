function made = hardware(varargin)
    % What the APs, the users and the fronthaul do to the signals, for the option hardware.
    %
    % cellfree.local, evaluate_local, statistics, beams and search take it, for 'maximum_ratio' in uncorrelated Rayleigh
    % fading. Each option may be one number, and its default is ideal. Bits are whole numbers from 1 to 64, for each
    % real and imaginary part, and Inf is no quantizer.
    %
    %   ap_quality     M x drops: the share of its power that an AP keeps free of distortion, which is 1 - EVM^2.
    %   user_quality   K x drops: that share for a user.
    %   aging          K x drops: the correlation of a user's channel between pilot and data. See cellfree.jakes.
    %   adc_bits       M x drops: the bits of an AP's converters.
    %   raw_bits       M x drops: the bits with which an AP sends its antennas' pilots and data to the centre. The
    %                  downlink refuses them.
    %   combined_bits  In their place: those with which it sends the combined signal of each user that it serves.
    %
    % Bounds are for the model, in which qualities and aging are exact and a quantizer's error is additive. With four
    % antennas, real quantizers give an SINR that is on average up to 15% lower at one bit, 5% at two, and 1% at three.
    % With one antenna, they are within 2.5% at one bit.
    %
    % Example:
    %   net = cellfree.realize(cellfree.scenario(20, 6, 'pilot_length', 3), 1, 1:4);
    %   best = cellfree.local(net, 'maximum_ratio', 'hardware', cellfree.hardware('adc_bits', 3, 'aging', 0.9));
    names = {'ap_quality', 'user_quality', 'aging', 'adc_bits', 'raw_bits', 'combined_bits'};
    made = cellfree.internal.options(varargin, names, 'kind', 'hardware', 'format_version', 2);
    ideal = [1, 1, 1, Inf, Inf, Inf];
    for i = find(~isfield(made, names))
        made.(names{i}) = ideal(i);
    end
end
