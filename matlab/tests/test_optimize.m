function test_optimize()
    % The one front, the forms of options, and the everyday figures.
    net = cellfree.realize(cellfree.scenario(12, 4, 'antennas', 2, 'pilot_length', 2), 1, 1:3);
    check_table(net);
    check_options(net);
    check_figures(net);
end

function found = near(a, b)
    found = isequal(size(a), size(b)) && all(abs(a(:) - b(:)) <= 1e-7 * abs(b(:)));
end

function check_table(net)
    for model = {net, cellfree.statistics(net, 'local_mmse', 'samples', 50), cellfree.problem(net), ...
                 cellfree.beams(net, 3e11)}
        fair = cellfree.optimize(model{1});
        floors = 0.9 * fair.sinr;
        best = cellfree.optimize(model{1}, 'proportional_fair', 'floors', floors);
        assert(isempty(best.bounds) && all(best.sinr(:) >= floors(:)) && all(best.residual(:) <= 1e-7));
        assert(near(best.value(:), sum(log(best.rates))'));
        least = cellfree.optimize(model{1}, 'least_power', 'targets', floors, 'start', fair);
        assert(near(least.bounds.lower(:), sum(least.powers)'));
    end
    [fixed, baseline] = deal(cellfree.optimize(net, 'receivers', 'uniform'), cellfree.baseline(net));
    assert(near(fixed.sinr, baseline.sinr));
end

function check_options(net)
    plain = cellfree.optimize(net, 'sum_rate', 'floors', 0.01, 'tolerance', 1e-5);
    both = struct('Floors', 0.01, 'tolerance', 1e-5);
    for given = {{'sum_rate', both}, {both, 'Objective', 'sum_rate'}, ...
                 {'sum_rate', 'FLOORS', 0.01, struct('tolerance', 1e-5)}}
        assert(isequaln(cellfree.optimize(net, given{1}{:}), plain));
    end
    assert(isequal(cellfree.uplink(cellfree.uplink(net, 'max_power', 2), struct('Max_Power', [])), net));

    bad = cellfree.uplink(net, 'priorities', ones(4, 1) * [1, -1, 1]);
    [made, marks] = cellfree.statistics(bad, 'local_partial_mmse', 'samples', 20, 'errors', 'mark', 'threads', 1);
    assert(isequal(marks.failed(:)', [false, true, false]) && ~isfield(made, 'errors'));
    H = complex(reshape(sin((1:240).^2), 4, 10, 3, 2), 1);
    H(end) = NaN;
    [~, marks] = cellfree.statistics_from_samples(H, H, 'antennas', 2, 'data_snr', 1, 'errors', 'mark', ...
                                                  'independent', false);
    assert(isequal(marks.failed(:)', [false, true]));
end

function check_figures(net)
    totals = squeeze(sum(net.gains, 1)).^-0.5;
    design = cellfree.fractional_powers(net, -0.5);
    assert(near(design.powers, totals ./ max(totals)));
    assert(near(cellfree.net_rates(net, design.rates, 200), 0.99 * design.rates));
    heard = 2 * net.pilot_snr(1) * net.gains(:, :, 1);
    variances = cellfree.estimate_variances(net);
    shared = net.pilots(:, 1) == net.pilots(:, 1)';
    assert(near(variances(:, :, 1), heard .* net.gains(:, :, 1) ./ (heard * shared + 1)));

    made = @(name, x) cellfree.realize(cellfree.scenario(12, 4, 'antennas', 2, 'pilot_length', 2, name, x), 1, 1:3);
    [pilots, serving] = cellfree.pilots_and_clusters(net.gains, 2);
    assert(isequal(cellfree.uplink(net, 'pilots', pilots, 'serving', serving), made('pilots', 'with_clusters')));
    assert(isequal(cellfree.greedy_pilots(net), getfield(made('pilots', 'greedy'), 'pilots')));
    assert(isequal(cellfree.strongest_aps(net, 3), getfield(made('serving_strongest', 3), 'serving')));
    assert(isequal(cellfree.gain_share(net, 0.8), getfield(made('serving_gain_share', 0.8), 'serving')));

    bad = cellfree.uplink(net, 'serving', ones(12, 1) * [1, 0, 1, 1]);
    design = cellfree.evaluate(bad, 2, 'within_caps', true, 'allow_unserved', true);
    full_power = cellfree.evaluate(net, 1);
    assert(near(design.sinr, full_power.sinr .* [1; 0; 1; 1]));
end
