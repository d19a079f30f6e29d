function test_channels()
    % Lines of sight, zero forcing, own samples and nearly optimal weights.
    scenario = cellfree.scenario(8, 4, 'setting', 'textbook', 'pilot_length', 2, 'side', 300, 'correlation', 'none');
    net = cellfree.realize(scenario, 1, 1:2);
    sight = cellfree.line_of_sight(scenario, 1, 1:2, 'phase', 'unknown');
    assert(isequal(size(sight.steering), [4, 8, 4, 2]));
    unknown = cellfree.local(net, 'maximum_ratio', 'line_of_sight', sight);
    tracked = cellfree.local(net, 'maximum_ratio', 'line_of_sight', ...
                             cellfree.line_of_sight(sight.factor, sight.steering));
    assert(all(tracked.min_rate > unknown.min_rate));
    none = cellfree.local(net, 'maximum_ratio', 'line_of_sight', cellfree.line_of_sight(0, sight.steering));
    plain = cellfree.maxmin(net);
    close_to(none.min_rate, plain.min_rate, 1e-8);
    same = cellfree.optimize(cellfree.statistics(net, 'maximum_ratio', 'line_of_sight', sight));
    close_to(same.min_rate, unknown.min_rate, 1e-12);
    same = cellfree.local(net, 'zero_forcing', 'nulled', false(8, 4));
    close_to(same.min_rate, plain.min_rate, 1e-8);
    forcing = cellfree.optimize(cellfree.beams(net, 3e11, 'local_zero_forcing', 'null_share', 0));
    conjugate = cellfree.optimize(cellfree.beams(net, 3e11));
    close_to(forcing.value, conjugate.value, 1e-8);
    near = cellfree.evaluate(net, ones(4, 1), 'nearly_optimal');
    same = cellfree.evaluate_local(net, ones(4, 1), 'maximum_ratio', 'weights', 'nearly_optimal');
    close_to(same.sinr, near.sinr, 1e-10);
    refused(@() cellfree.local(net, 'mmse', 'line_of_sight', cellfree.line_of_sight(-1, sight.steering)), ...
            'Invalid', 'factor');

    H = reshape(exp(1i * (1:720).^2) + 0.3, 6, 40, 3);
    V = H .* reshape(2 + sin(1:720), 6, 40, 3);
    made = cellfree.statistics_from_samples(H, V, 'antennas', 2, 'data_snr', 2, 'independent', true);
    found = cellfree.moments(made);
    beams = cellfree.moments(cellfree.beams_from_samples(H, V, 'antennas', 2, 'snr', 2, 'independent', true));
    gains = sum(conj(V(3:4, :, 1)) .* H(3:4, :, 3), 1);
    power = mean(sum(abs(V(3:4, :, 1)).^2, 1));
    close_to([found.mean(2, 1, 3), found.variance(2, 1, 3), found.noise(2, 1)], ...
             [mean(gains), var(gains, 1), power / 2], 1e-12);
    close_to(abs(beams.mean(2, 1, 3)), abs(mean(gains)) / sqrt(power), 1e-12);
    best = cellfree.optimize(made);
    assert(best.standard_error > 0);
end
