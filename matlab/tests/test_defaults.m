function test_defaults()
    % With its fewest arguments, a call gives the right number or an error.
    book = cellfree.scenario(9, 4, 'setting', 'textbook');
    net = cellfree.realize(book, 1, 1:3);
    plain = cellfree.realize(cellfree.scenario(9, 4, 'setting', 'textbook', 'correlation', 'none'), 1, 1:3);
    sinr = @(result) result.sinr;
    right = sinr(cellfree.local(plain, 'maximum_ratio', 'correlation', cellfree.local_scattering(book, 1, 1:3)));
    close_to(sinr(cellfree.local(net, 'maximum_ratio')), right, 1e-8);
    close_to(sinr(cellfree.maxmin(cellfree.uplink(net, 'priorities', 1))), right, 1e-8);
    close_to(sinr(cellfree.local(net, 'maximum_ratio', 'correlation', 'none')), sinr(cellfree.maxmin(plain)), 1e-8);
    assert(all(abs(right(:) ./ reshape(sinr(cellfree.maxmin(plain)), [], 1) - 1) > 1e-3));

    net = cellfree.realize(cellfree.scenario(12, 4, 'antennas', 2, 'pilot_length', 2), 1, 0);
    refused(@() cellfree.maxmin(cellfree.uplink(net, 'gains', 1e11 * net.gains)), 'Mistaken', 'check_units');
    assert(all(sinr(cellfree.maxmin(cellfree.uplink(net, 'gains', 1e11 * net.gains, 'check_units', false))) > 0));

    sweep = sinr(cellfree.central(cellfree.uplink(net, 'data_snr', net.data_snr * ones(1, 1, 2)), 'samples', 9));
    assert(isequal(sweep(:, 1), sweep(:, 2)));
    best = cellfree.central(net, 'samples', 50);
    close_to(sinr(cellfree.evaluate_central(net, best.powers, 'samples', 50, 'seed', 0)), best.sinr, 1e-6);
    scored = cellfree.evaluate_central(net, best.powers, 'samples', 50);
    assert(scored.is_feasible && max(abs(scored.sinr ./ best.sinr - 1)) > 1e-3);

    square = cellfree.realize(cellfree.scenario(12, 4), 1, 1:4);
    targets = [1, 2, 3, 4] / 100;
    refused(@() cellfree.optimize(square, 'least_power', 'targets', targets), 'Shape', 'two readings');
    refused(@() cellfree.uplink(square, 'max_power', targets), 'Shape', 'two readings');
    refused(@() cellfree.statistics(net), 'Missing', 'combiner');
    refused(@() cellfree.consumption(0.2, 2e7), 'Missing', 'data_share');

    h = reshape(exp(1i * (1:24).^2) .* (2 + sin((1:24).^3)), 8, 3);
    w = pinv(h');
    beams = cellfree.beams_from_samples(reshape(h, 8, 1, 3), reshape(w, 8, 1, 3), 'antennas', 1, 'snr', 100);
    close_to(sinr(cellfree.evaluate(beams, abs(w))), [100; 100; 100], 1e-8);
    refused(@() cellfree.optimize(beams), 'Mistaken', 'central');
    refused(@() cellfree.fractional_powers(beams, 0.5), 'Missing', 'gains');
end
