% The downlink with MMSE precoders, in the setting of Demir, Bjornson and Sanguinetti, "Foundations of User-Centric
% Cell-Free Massive MIMO". Each precoder is sampled once, and then serves all schemes.

scenario = cellfree.scenario(36, 16, 'setting', 'textbook', 'side', 600, 'pilot_length', 8);
drops = 1:6;
net = cellfree.realize(scenario, 1, drops);
snr = 2 * net.data_snr;  % An AP has 200 mW, and a user 100 mW.
pre_log = 1 - net.pilot_length / 200;

fprintf('%-22s %-12s %8s %8s   in bit/s/Hz, the mean of %d drops\n', '', '', 'least', 'sum', numel(drops));
for precoder = {'local_partial_mmse', 'central_partial_mmse'; 0.5, -0.5}
    beams = cellfree.beams(net, snr, precoder{1}, 'samples', 500);
    schemes = {'equal', cellfree.equal_powers(beams)
               'fractional', cellfree.fractional_powers(beams, precoder{2})
               'max-min', cellfree.optimize(beams, 'max_min')
               'sum rate', cellfree.optimize(beams, 'sum_rate')};
    for i = 1:size(schemes, 1)
        design = schemes{i, 2};
        fprintf('%-22s %-12s %8.2f %8.2f\n', precoder{1}, schemes{i, 1}, ...
                pre_log * mean(design.min_rate), pre_log * mean(design.sum_rate));
    end
end
