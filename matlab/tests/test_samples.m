function test_samples()
    % Samples of APs that depend on each other, and the slips that samples can show.
    fading = ones(16, 1) * [1, 0.1];
    own = {'antennas', 1, 'data_snr', 10};
    best = cellfree.optimize(cellfree.statistics_from_samples(fading, fading, own{:}, 'users', 1));
    close_to(best.sinr, 1.0276, 1e-4);
    shortcut = cellfree.statistics_from_samples(fading, fading, own{:}, 'users', 1, 'independent', true);
    assert(getfield(cellfree.optimize(shortcut), 'sinr') > 10);
    refused(@() cellfree.statistics_from_samples(fading, fading, own{:}), 'Shape', 'reshape');
    refused(@() cellfree.statistics_from_samples(fading, fading, own{:}, 'users', 2), 'Shape', 'reshape');

    H = reshape(exp(1i * (1:1440).^2), 6, 40, 3, 2) .* reshape(1.2 + sin((1:240).^2), 1, 40, 3, 2);
    V = H;
    V(1:2, :, 1, 2) = 0;
    own = {'antennas', 2};
    made = cellfree.statistics_from_samples(H, V, own{:}, 'data_snr', 10);
    found = cellfree.moments(made);
    gain = @(rows) sum(conj(V(rows, :, 1, 2)) .* H(rows, :, 3, 2), 1);
    close_to(found.second_moments(2, 3, 1, 3, 2), mean(gain(3:4) .* conj(gain(5:6))), 1e-10);
    same = cellfree.statistics_from_second_moments(found.mean, found.second_moments, found.noise);
    cellfun(@(a, b) close_to(a, b, 1e-8), uses(same), uses(made));
    made.active = [false, true, true];
    fewer = cellfree.statistics_from_samples(H, V, own{:}, 'data_snr', 10, 'active', made.active);
    cellfun(@(a, b) close_to(a, b, 1e-8), uses(fewer), uses(made));
    beams = cellfree.beams_from_samples(H, V, own{:}, 'snr', 10);
    found = cellfree.moments(beams);
    same = uses(cellfree.beams_from_second_moments(found.mean, found.second_moments, 'snr', 10));
    best = cellfree.optimize(beams);
    close_to(same{1}, best.value, 1e-8);

    own = {'antennas', 2, 'independent', true, 'data_snr', 10};
    refused(@() cellfree.statistics_from_samples(H, conj(H), own{:}), 'Mistaken', 'conj(x)');
    refused(@() cellfree.optimize(cellfree.statistics_from_samples(1e-6 * H, H, own{:})), 'Mistaken', 'data_snr');
    refused(@() cellfree.statistics_from_samples(struct('real', 1, 'imag', 1), H, own{:}), 'Type', 'complex(x.real');
    H(3, 7, 2) = NaN;
    refused(@() cellfree.statistics_from_samples(H, V, own{:}), 'Invalid', 'channels(3, 7, 2) is NaN');

    net = cellfree.realize(cellfree.scenario(4, 3, 'antennas', 2), 1, 1);
    refused(@() cellfree.local(net, made), 'Type', 'combiner is a struct, but it must be a name');
    refused(@() cellfree.local(net, 'line_of_sight', cellfree.line_of_sight(1, ones(4, 3, 2))), 'Shape', 'steering is');
end
