function test_reference()
    % The crate's reference cases.
    files = dir(fullfile(folder(), '*.json'));
    assert(numel(files) > 20);
    links = read('more/downlink');
    for i = 1:numel(files)
        name = files(i).name(1:end - 5);
        found = read(name);
        check_uplink(uplink_of(found), found.expected);
        check_downlink(uplink_of(found), links.(strrep(name, '-', '_')));
    end
    check_objectives(read('more/precoding'));
    check_combiners(read('more/spatial-clusters'));
    check_combiners(read('more/spatial-unequal'));
    cellfun(@check_hardware, read('more/hardware'));

    found = read('more/statistics-line-of-sight');
    best = cellfree.optimize(cellfree.statistics(joined(found, 'mean'), found.variance, found.noise, ...
                                                 'max_power', field(found, 'max_power'), ...
                                                 'priorities', field(found, 'priority')));
    close_to(best.bounds.lower, found.expected.optimal_level, 1e-8);

    net = cellfree.realize(cellfree.scenario(100, 6, 'pilot_length', 4), 2026, 2^40);
    close_to(reshape(log10(net.gains).', 1, []) * sin(1:600)', 12.905789740, 1e-8);
    assert(isequal(net.pilots, [1; 3; 4; 2; 3; 4]));
end

function check_uplink(net, expected)
    caps = field(net, 'max_power');
    for receivers = {'uniform', 'optimal'}
        design = cellfree.evaluate(net, caps, receivers{1});
        close_to(design.sinr, expected.([receivers{1}, '_sinr']), 1e-10);
    end
    for best = {cellfree.baseline(net), cellfree.optimize(cellfree.problem(net))}
        close_to(best{1}.bounds.lower, expected.baseline_level, 1e-8);
    end
    best = cellfree.maxmin(net);
    close_to([best.bounds.lower, best.bounds.upper], expected.optimal_level, 1e-8);
    close_to(best.powers, expected.optimal_powers, 1e-5);
    again = cellfree.evaluate(net, best.powers, best.receivers);
    close_to(again.sinr, best.sinr, 1e-10);
    if isfield(expected, 'targets')
        design = cellfree.optimize(net, 'least_power', 'targets', expected.targets);
        close_to(design.powers, expected.least_powers, 1e-5);
    end
end

function check_downlink(net, row)
    beams = cellfree.beams(net, row.snr, 'max_power', field(row, 'max_power'));
    signed = cellfree.optimize(beams);
    plain = cellfree.optimize(beams, 'non_negative', true);
    levels = [signed.value, plain.value];
    assert(all(levels >= [row.signed(1), row.non_negative(1)] * (1 - 1e-8)));
    assert(all(levels <= [row.signed(2), row.non_negative(2)] * (1 + 1e-8)));
    again = cellfree.evaluate(beams, signed.amplitudes);
    close_to(again.sinr, signed.sinr, 1e-10);
    again = cellfree.evaluate(beams, 'eta', plain.eta);
    close_to(again.sinr, plain.sinr, 1e-10);
    again = cellfree.evaluate(beams, 'eta', 'equal');
    close_to(again.sinr, row.equal_sinr, 1e-10);
end

function check_objectives(rows)
    for name = setdiff(fieldnames(rows)', {'spatial_clusters'})
        row = rows.(name{1});
        beams = beams_of(strrep(name{1}, '_', '-'), row.snr);
        for key = fieldnames(row.signed)'
            objective = strrep(key{1}, '_with_floors', '');
            given = {'floors', row.floors; 'targets', row.floors; 'fixed_power', row.fixed_power};
            given = given([~strcmp(objective, key{1}), strcmp(objective, {'least_power', 'efficiency'})], :)';
            best = cellfree.optimize(beams, objective, given{:});
            known = row.signed.(key{1});
            if ~isempty(best.bounds)
                close_to(best.value, known, 1e-7);
            else
                assert(best.value >= known - 1e-6 * abs(known) && best.residual <= 1e-7);
            end
        end
    end
end

function check_combiners(found)
    net = uplink_of(found);
    model = {'correlation', permute(joined(found, 'correlation'), [3, 4, 1, 2])};
    exact = cellfree.local(net, 'maximum_ratio', model{:});
    close_to(exact.bounds.lower, found.expected.maximum_ratio.optimal_level, 1e-7);
    again = cellfree.evaluate_local(net, exact.powers, 'maximum_ratio', 'weights', exact.weights, model{:});
    close_to(again.sinr, exact.sinr, 1e-10);
    model = [model, {'samples', 50000}];
    % The reference has errors of its own, of half this size.
    is_near = @(value, errors, right) all(abs(value - right) < 5 * 1.12 * errors & errors < 0.02 * value);
    design = cellfree.evaluate_local(net, field(net, 'max_power'), model{:});
    assert(is_near(design.rates, design.rate_errors, log2(1 + found.expected.local_mmse.optimal_sinr)));
    design = cellfree.evaluate_central(net, field(net, 'max_power'), 'partial_mmse', model{:});
    assert(is_near(design.ergodic_rates, design.ergodic_errors, found.expected.central_partial_mmse.ergodic_rates));
    best = cellfree.central(net, model{:});
    assert(is_near(best.bounds.lower, best.standard_error, found.expected.central_mmse.optimal_level));
end

function check_hardware(row)
    % The key "case" is a keyword, which jsondecode renames.
    net = uplink_of(read(row.xCase));
    pairs = [fieldnames(row.hardware), struct2cell(row.hardware)]';
    hardware = cellfree.hardware(pairs{:});
    best = cellfree.local(net, 'maximum_ratio', 'hardware', hardware);
    close_to(best.value, row.optimal_level, 1e-8);
    statistics = cellfree.statistics(net, 'maximum_ratio', 'hardware', hardware);
    design = cellfree.evaluate(statistics, field(net, 'max_power'), 'uniform');
    close_to(design.sinr, row.uniform_sinr, 1e-10);
    if isfield(row, 'downlink_sinr')
        design = cellfree.equal_powers(cellfree.beams(net, 2 * net.data_snr, 'hardware', hardware));
        close_to(design.sinr, row.downlink_sinr, 1e-10);
    end
end

function beams = beams_of(name, snr)
    if ~strncmp(name, 'beams', 5)
        beams = cellfree.beams(uplink_of(read(name)), snr);
        return
    end
    found = read(['more/', name]);
    if isfield(found, 'shares')
        beams = cellfree.central_beams(found.signal, found.interference, found.shares, 'snr', snr);
    else
        beams = cellfree.local_beams(joined(found, 'mean'), found.variance, 'snr', snr, ...
                                     'priorities', found.priority, 'turn', true);
    end
end

function net = uplink_of(found)
    if isfield(found, 'pilot_index')
        pilots = {'pilots', found.pilot_index + 1};
    else
        pilots = {'pilot_sequences', joined(found, 'pilot')};
    end
    net = cellfree.uplink(found.beta, pilots{:}, 'pilot_length', found.pilot_length, 'check_units', false, ...
                          'pilot_snr', found.pilot_snr, 'data_snr', found.data_snr, ...
                          'antennas', field(found, 'antennas'), 'max_power', field(found, 'max_power'), ...
                          'priorities', field(found, 'priority'));
    if isfield(found, 'serving')
        net.serving = found.serving;
    end
end

function value = field(found, name)
    value = 1;
    if isfield(found, name)
        value = found.(name);
    end
end

function value = joined(found, name)
    value = complex(found.([name, '_re']), found.([name, '_im']));
end

function found = read(name)
    found = jsondecode(fileread(fullfile(folder(), [name, '.json'])));
end

function name = folder()
    name = fullfile(fileparts(mfilename('fullpath')), '..', '..', 'tests', 'reference');
end
