function [beams, given] = conjugate(net, snr, given)
    % Conjugate beams, which take max_power from the options.
    beams.net = net;
    beams.snr = snr;
    beams.precoder = 'conjugate';
    if isfield(given, 'max_power')
        beams.max_power = given.max_power;
        given = rmfield(given, 'max_power');
        given.asked_ap_caps = 1;
    end
end
