function test_stacks()
    % A stack is a loop over its drops, in whatever chunks and on whatever threads.
    scenario = cellfree.scenario(6, 3, 'pilot_length', 2, 'antennas', 2, 'serving_strongest', 4);
    drops = 7;
    net = cellfree.realize(scenario, 1, 1:drops);
    matrices = cellfree.local_scattering(scenario, 1, 1:drops);
    assert(isequal(size(matrices), [2, 2, 6, 3, drops]) && islogical(net.serving));
    snr = 3e11;
    calls = {@(net, r, d) cellfree.maxmin(net)
             @(net, r, d) cellfree.optimize(net, 'sum_rate', 'floors', 1e-3)
             @(net, r, d) cellfree.optimize(cellfree.beams(net, snr), 'non_negative', true)
             @(net, r, d) cellfree.local(net, 'correlation', r, 'samples', 40, 'drops', d)
             @(net, r, d) cellfree.equal_powers(cellfree.beams(net, snr, 'central_mmse', 'samples', 40, 'drops', d))
             @(net, r, d) cellfree.moments(cellfree.statistics(net, 'maximum_ratio', 'correlation', r))
             @(net, r, d) cellfree.optimize(cellfree.problem(cellfree.statistics(net, 'local_mmse', 'samples', 40, ...
                                                                                 'drops', d)), 'product')};
    for call = calls'
        whole = call{1}(net, matrices, []);
        assert(isequal(size(whole.failed), [1, 1, drops]) && isempty(whole.errors));
        for d = [1, drops]
            alone = call{1}(cellfree.realize(scenario, 1, d), matrices(:, :, :, :, d), d - 1);
            for name = setdiff(fieldnames(alone)', {'bounds', 'errors', 'combiner'})
                stacked = reshape(whole.(name{1}), [], drops);
                assert(isequal(stacked(:, d), alone.(name{1})(:)), name{1});
                assert(islogical(stacked) == islogical(alone.(name{1})));
            end
        end
    end

    best = cellfree.maxmin(net);
    assert(isequal(best, cellfree.maxmin(net, 'threads', 1), cellfree.maxmin(net, 'threads', 5)));
    assert(isequal(size(best.powers), [3, drops]) && isequal(size(best.min_rate), [1, 1, drops]));
    design = cellfree.optimize(net, 'least_power', 'targets', 0.5 * best.bounds.lower);
    close_to(design.sinr, 0.5 * best.sinr, 1e-8);
    % The first chunk has a drop for each thread.
    steps = sscanf(evalc('cellfree.maxmin(net, ''progress'', @disp, ''threads'', 2);'), '%d');
    assert(numel(steps) > 1 && sum(steps) == drops);
    check_marks(net, best, drops);
    check_storage(net, best);
end

function check_marks(net, best, drops)
    net.gains(4, 2, drops - 1) = -1;
    text = sprintf('drop %d failed: gains(4, 2) is -1', drops - 1);
    refused(@() cellfree.maxmin(net), 'Invalid', text);
    marked = cellfree.maxmin(net, 'errors', 'mark');
    assert(isequal(find(marked.failed), find(isnan(marked.min_rate)), drops - 1));
    assert(isequal(marked.powers(:, drops), best.powers(:, drops)));
    fault = marked.errors;
    assert(isequal({fault.drop, fault.argument, fault.entry, fault.value}, {drops - 1, 'gains', [4, 2], -1}));
    marks = cellfree.search(net, 'pilots', 'budget', 5, 'errors', 'mark');
    pilots = marks.pilots;
    assert(isequal(all(pilots == 0), ~all(pilots >= 1 & pilots <= 2), marks.failed(:)'));
    marked = cellfree.optimize(net, 'least_power', 'targets', 4 * best.sinr, 'errors', 'mark');
    assert(strcmp(marked.errors(1).identifier, 'cellfree:Infeasible'));
    close_to(marked.errors(1).value, 0.25, 1e-8);
end

function check_storage(net, best)
    file = [tempname(), '.mat'];
    save(file, 'net', 'best', '-v7');
    loaded = load(file);
    delete(file);
    assert(isequal(cellfree.maxmin(loaded.net), best) && isequal(loaded.best.powers, best.powers));
    net.format_version = 3;
    refused(@() cellfree.maxmin(net), 'Version', 'later release');
end
