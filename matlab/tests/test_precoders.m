function test_precoders()
    H = reshape(exp(1i * (1:48).^3) .* sin((1:48).^2.5), 8, 1, 3, 2);
    known = cellfree.channels(H, 'antennas', 2, 'snr', 10, 'max_power', [1, 2, 3, 4]);
    best = cellfree.optimize(known);
    assert(isequal(size(best.precoders), size(H)));
    W = squeeze(best.precoders(:, 1, :, 2));
    gains = abs(squeeze(H(:, 1, :, 2))' * W).^2;
    close_to(best.sinr(:, 2), diag(gains) ./ (sum(gains, 2) - diag(gains) + 0.1), 1e-9);
    close_to(best.ap_powers(:, 2), sum(reshape(sum(abs(W).^2, 2), 2, 4))', 1e-9);
    for given = {best, best.precoders}
        scored = cellfree.evaluate(known, given{1});
        close_to(scored.sinr, best.sinr, 1e-9);
    end
    weaker = cellfree.channels(H, 'antennas', 2, 'snr', 10, 'max_power', [1, 2, 3, 4] / 2);
    state = warning('off', 'cellfree:Cap');
    own = cellfree.evaluate(weaker, best, 'within_caps', false);
    warning(state);
    close_to(own.ap_powers, best.ap_powers, 1e-9);
    close_to(getfield(cellfree.evaluate(weaker, best), 'ap_powers'), best.ap_powers / 2, 1e-6);
    again = cellfree.optimize(known, 'start', best);
    usual = cellfree.evaluate(known, 'regularized_zero_forcing');
    assert(all(again.iterations < best.iterations & usual.min_rate < best.min_rate));

    % The crate's own estimates can be passed back in.
    net = cellfree.realize(cellfree.scenario(5, 3, 'antennas', 2, 'serving_strongest', 3), 1, 1:2);
    drawn = cellfree.channels(net, 3e11, 'samples', 20, 'correlation', [1, 0.5i; -0.5i, 1]);
    own = cellfree.channels(drawn.channels, 'antennas', 2, 'snr', 3e11, 'serving', drawn.serving, ...
                            'error_covariance', drawn.error_covariance);
    assert(isequal(cellfree.optimize(own, 'sum_rate'), cellfree.optimize(drawn, 'sum_rate')));

    refused(@() cellfree.channels(H, 'snr', 1), 'Missing', 'antennas');
    refused(@() cellfree.evaluate(known, H(1:6, :, :, :)), 'Shape', 'precoders');
    refused(@() cellfree.evaluate(known, 'mmse'), 'Invalid', 'maximum_ratio');
    H(3, 1, 2, 1) = NaN;
    refused(@() cellfree.optimize(cellfree.channels(H, 'antennas', 2, 'snr', 1)), 'Invalid', 'channels(3, 1, 2)');
end
