function test_forms()
    % The textbook's forms, starts, kept samples, and the search.
    scenario = cellfree.scenario(8, 4, 'setting', 'textbook', 'pilot_length', 2, 'side', 300);
    net = cellfree.realize(scenario, 1, 1);
    cellfree.keep_samples(0);
    cellfree.keep_samples(2^30);
    beams = cellfree.beams(net, 3e11, 'local_partial_mmse', 'samples', 100);
    best = cellfree.optimize(beams, 'non_negative', true);
    assert(cellfree.keep_samples() > 0);
    again = cellfree.optimize(beams, 'non_negative', true, 'start', best);
    assert(again.iterations < best.iterations);

    % Packed second moments, of beams that are not yet scaled.
    found = cellfree.moments(beams);
    scaling = reshape(1:32, 8, 4);
    own = zeros(8, 4);
    second = zeros(8, 8, 4, 4);
    for i = 1:4
        aps = find(net.serving(:, i));
        rows = 1:numel(aps);
        own(rows, i) = real(found.mean(aps, i, i)) .* sqrt(scaling(aps, i));
        for k = 1:4
            means = found.mean(aps, i, k) .* sqrt(scaling(aps, i));
            second(rows, rows, k, i) = means * means' + diag(found.variance(aps, i, k) .* scaling(aps, i));
        end
    end
    packed = cellfree.beams_from_second_moments(own, second, 'snr', 3e11, 'serving', net.serving, 'scaling', scaling);
    same = cellfree.optimize(packed, 'non_negative', true);
    close_to(same.value, best.value, 1e-8);
    same = cellfree.evaluate(packed, best.amplitudes);
    close_to(same.sinr, best.sinr, 1e-10);

    watts = cellfree.consumption(0.2, 20e6, 'circuits', 0.5, 'asleep', 0.05, 'data_share', 1);
    goal = {'objective', 'efficiency', 'consumption', watts};
    found = cellfree.search(net, {'aps', 'links', 'pilots'}, 'users_per_ap', 2, 'downlink_snr', 3e11, goal{:});
    same = cellfree.optimize(cellfree.beams(found.net, 3e11), goal{:});
    close_to(same.bits_per_joule, found.value, 1e-12);
    assert(max(sum(found.serving, 2)) <= 2 && min(found.pilots) >= 1);
    sequences = [1, 1, 1i, 1; 1, -1, 1, 1i] / sqrt(2);
    found = cellfree.search(cellfree.uplink(net, 'pilot_sequences', sequences, 'correlation', 'none'), 'pilots');
    same = cellfree.maxmin(found.net);
    close_to(same.bounds.lower, found.value, 1e-8);

    central = cellfree.central_beams([7.7; 0.4], [0, 0.1; 5, 0], eye(2), 'snr', 1);
    pair = cellfree.problem_from_gains([7.7; 0.4], [0, 0.1; 5, 0], 1);
    for design = {cellfree.evaluate(central, [1, 0.5]), cellfree.evaluate(pair, [1, 0.25])}
        close_to(design{1}.sinr, [7.7 / 2.25; 0.1 / 1.1], 1e-14);
    end
    assert(isequal(cellfree.rotations(cellfree.local_beams([1; 1i], [1; 1], 'snr', 1, 'turn', true)), [1; -1i]));
end
