function test_one_way()
    % Every solve returns an optimum, and evaluate takes one on any model.
    net = cellfree.realize(cellfree.scenario(6, 4, 'antennas', 3, 'pilot_length', 2), 1, 1:2);
    local = cellfree.statistics(net, 'local_mmse', 'samples', 50);
    beams = cellfree.beams(net, 3e11);
    for model = {net, local, cellfree.statistics(net, 'central_mmse', 'samples', 50), cellfree.problem(net), ...
                 beams, cellfree.channels(net, 3e11, 'samples', 10)}
        best = cellfree.optimize(model{1}, 'proportional_fair');
        scored = cellfree.evaluate(model{1}, best);
        close_to(scored.sinr, best.sinr, 1e-8);
    end
    assert(all(best.standard_error > 0));
    refused(@() cellfree.evaluate(beams, cellfree.maxmin(net)), 'Invalid', 'no amplitudes');
    refused(@() cellfree.evaluate(net, cellfree.optimize(beams)), 'Invalid', 'downlink');
    refused(@() cellfree.statistics(net, 'mmse'), 'Invalid', 'two readings');

    for place = {'local', 'central'}
        best = feval(['cellfree.', place{1}], net, 'partial_mmse', 'samples', 50);
        assert(strcmp(best.combiner, [place{1}, '_partial_mmse']));
        scored = feval(['cellfree.evaluate_', place{1}], net, best, 'samples', 50, 'seed', 0);
        close_to(scored.sinr, best.sinr, 1e-9);
    end
    refused(@() cellfree.evaluate_local(net, best), 'Invalid', 'no weights');
    best = cellfree.local(net, 'zero_forcing', 'null_share', 0.5);
    scored = cellfree.evaluate_local(net, best);
    close_to(scored.sinr, best.sinr, 1e-9);
    refused(@() cellfree.evaluate(local, cellfree.local(net, 'samples', 50)), 'Invalid', 'evaluate_local');

    short = cellfree.maxmin(net, 'max_iterations', 1, 'errors', 'mark');
    rough = cellfree.maxmin(net, 'max_iterations', 1, 'best_effort', true);
    assert(strcmp(short.errors(1).identifier, 'cellfree:NotConverged') && ~any(rough.meets_tolerance));
    assert(isequal(short.errors(1).bounds, [rough.bounds.lower(1), rough.bounds.upper(1)]));
end
