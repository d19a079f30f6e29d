function test_scores()
    % The search at fixed powers, under one's own score, and with a limit or a cost for each place.
    net = cellfree.realize(cellfree.scenario(5, 3, 'antennas', 2, 'side', 400, 'pilot_length', 2), 1, 1:2);
    net = cellfree.uplink(net, 'active', [1, 1; 1, 0; 1, 1], 'max_power', [1, 2, 1]);
    score = @(x) getfield(cellfree.evaluate(x, x.max_power), 'sum_rate');
    own = cellfree.search(net, {'aps', 'pilots'}, 'active_aps', 2, 'score', score);
    fixed = cellfree.search(net, {'aps', 'pilots'}, 'active_aps', 2, 'objective', 'sum_rate', 'powers', 'full');
    assert(all(own.converged) && all(abs(own.value - fixed.value) < 1e-9));
    assert(all(abs(score(own.net) - own.value) < 1e-9));
    try
        cellfree.search(net, 'links', 'score', @(x) error('mine:Score', 'no'), 'errors', 'mark');
        error('it is taken');
    catch fault
        assert(strcmp(fault.identifier, 'mine:Score'));
    end

    refused(@() cellfree.search(net, 'aps', 'score', score, 'objective', 'sum_rate'), 'Invalid', 'objective');
    down = struct('downlink_snr', 3e11, 'objective', 'sum_rate');
    found = cellfree.search(net, 'pilots', down, 'powers', 'equal_eta');
    scored = cellfree.evaluate(cellfree.beams(found.net, 3e11), 'eta', 'equal');
    close_to(found.value, scored.sum_rate, 1e-9);
    refused(@() cellfree.search(net, 'pilots', down, 'powers', 'full'), 'Invalid', 'equal_eta');

    limits = [0; 1; Inf; 1; 2];
    found = cellfree.search(net, 'links', 'users_per_ap', limits);
    assert(all(all(sum(found.serving, 2) <= limits)));
    least = struct('downlink_snr', 3e11, 'objective', 'least_power', 'targets', 0.05);
    found = cellfree.search(net, 'aps', least, 'ap_costs', 1:5, 'link_costs', 0.01 * ones(5, 3));
    watts = cellfree.consumption(1, 2e7, 'circuits', 1:5, 'asleep', 0, 'links', 0.01 * ones(5, 3), 'data_share', 1);
    same = cellfree.search(net, 'aps', least, 'consumption', watts);
    assert(all(abs(found.value - same.value) < 1e-7));
end
