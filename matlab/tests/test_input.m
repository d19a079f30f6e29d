function test_input()
    % Arrays as users hold them, and what is wrong with them.
    gains = [4, 1; 1, 2; 0.5, 0.125];
    up = @(varargin) cellfree.uplink(cellfree.uplink(gains, 'pilot_snr', 1, 'data_snr', 1), varargin{:});
    solve = @(varargin) cellfree.maxmin(up(varargin{:}));
    mask = [1, 1; 0, 1; 1, 0];
    right = solve('serving', mask, 'pilots', [1; 1], 'pilot_length', 1, 'max_power', [1; 2]);
    for convert = {@single, @int8, @uint64, @sparse}
        to = convert{1};
        net = up('gains', sparse(gains), 'serving', to(mask), 'pilots', to([1, 1]), 'pilot_length', to(1));
        assert(isequal(cellfree.maxmin(cellfree.uplink(net, 'max_power', to([1, 2]))), right));
    end
    assert(isequal(solve('serving', sparse(mask > 0), 'pilots', [1, 1], 'pilot_length', 1, 'max_power', 1:2), right));
    sequences = solve('pilot_sequences', [1, 1i; 1, -1i] / sqrt(2));
    for orthogonal = {solve(), solve('pilot_sequences', eye(2)), solve('pilots', [2, 1], 'pilot_length', 2)}
        close_to(orthogonal{1}.sinr, sequences.sinr, 1e-8);
    end
    some = solve('gains', [gains(:, 1), [0; 0; 0]], 'active', [true, false]);
    assert(some.powers(2) == 0 && some.min_rate == some.rates(1) && some.min_rate > 0);
    draw = @(seed) cellfree.realize(cellfree.scenario(2, 2), seed, 0);
    assert(isequal(draw(uint64(2)^60), draw(2^60)) && ~isequal(draw(uint64(2)^60 + 1), draw(2^60)));
    at = cellfree.layout(cellfree.scenario(2, 1, 'ap_positions', [1, 2; 3, 4], 'user_positions', 5 + 6i), 1, 1:2);
    assert(isequal(at.ap_positions(:, :, 2), [1, 2; 3, 4]) && isequal(at.user_positions(:, :, 1), [5, 6]));

    one = [1, 0.5i; -0.5i, 1];
    mrc = @(r) cellfree.local(up('antennas', 2), 'maximum_ratio', 'correlation', r);
    assert(isequal(mrc(one), mrc(repmat(one, 1, 1, 3)), mrc(repmat(one, 1, 1, 3, 2))));
    broken = repmat(one, 1, 1, 3, 2);
    broken(2, 1, 3, 1) = NaN;

    faults = {@() solve('gains', -gains), 'Invalid', 'gains(1, 1) is -4, but it must not be negative'
              @() solve('gains', gains + 1i), 'Invalid', 'gains is complex'
              @() solve('gains', {gains}), 'Type', 'gains is a cell'
              @() solve('gains', [gains(:, 1), [0; 0; 0]]), 'Unserved', 'leaves user 2 unserved'
              @() solve('priorities', [1, 0]), 'Invalid', 'priorities(2) is 0'
              @() solve('pilots', [0, 1], 'pilot_length', 2), 'Invalid', 'pilots(1) is 0, but indices count from 1'
              @() solve('pilots', [1, 3], 'pilot_length', 2), 'Invalid', 'pilots(2) is 3, but it must be at most'
              @() solve('pilot_sequences', [1, 2i; 0, 0]), 'Invalid', 'the norm of pilot_sequences(:, 2) is 2'
              @() up('pilots', 1, 'pilot_length', 2), 'Shape', 'each of the 2 users'
              @() up('serving', mask'), 'Shape', 'serving is 2 x 3, but it must be 3 x 2'
              @() solve('serving', 2 * mask), 'Invalid', 'serving(1, 1) is 2'
              @() up('data_snr', [1, 2]), 'Shape', 'reshape(x, 1, 1, [])'
              @() up('data_snr', ones(1, 1, 4), 'max_power', ones(2, 3)), 'Shape', 'with 3 drops'
              @() up('antennas', 1.5), 'Invalid', 'antennas is 1.5'
              @() up('antenas', 2), 'Option', 'antenas'
              @() cellfree.uplink(gains, 'pilot_snr', 1), 'Missing', 'data_snr is required'
              @() cellfree.maxmin(setfield(up(), 'datasnr', 2)), 'Invalid', 'datasnr'
              @() cellfree.maxmin(gains), 'Type', 'struct from cellfree.uplink'
              @() cellfree.maxmin(up(), 'threads', 0), 'Invalid', 'threads is 0'
              @() cellfree.local(up(), 'zf'), 'Invalid', 'combiner is ''zf'''
              @() mrc(broken), 'Invalid', 'correlation(2, 1, 3, 1) is NaN'
              @() mrc(eye(3)), 'Shape', 'option antennas'
              @() cellfree.optimize(cellfree.beams(up(), 1, 'max_power', [1, -1, 1])), 'Invalid', 'max_power(2) is -1'
              @() cellfree.realize(cellfree.scenario(1e5, 1e4), 1, 1), 'TooLarge', 'above the limit'
              @() cellfree.local_scattering(cellfree.scenario(3, 2), 1, -1), 'Invalid', 'drops is -1'
              @() solve('gains', 1e-12 * gains), 'Mistaken', 'below the noise'
              @() cellfree.evaluate(up(), [1, 3]), 'Cap', 'powers(2) is 3'
              @() cellfree.optimize(cellfree.local_beams([1; -1], [0.1; 0.1], 'snr', 1)), ...
              'Mistaken', '(''turn'', true)'};
    for i = 1:size(faults, 1)
        refused(faults{i, :});
    end
    check_rubbish(up());
end

function check_rubbish(net)
    % Any value in any place gives a result, or an error of the toolbox.
    rubbish = {[], '', 'x', ['ab'; 'cd'], {}, {1}, struct(), struct('a', {1, 2}), @sin, NaN, Inf, -1, 0, 0.5, 1e300, ...
               1i, true, int8(-3), zeros(0, 3), ones(3, 3), ones(2, 2, 2, 2, 2, 2, 2, 2, 2), sparse(3, 2), char(200)};
    beams = cellfree.beams(net, 1, 'local_mmse', 'samples', 8);
    calls = {'uplink', {net.gains, 'pilots', [1, 2], 'pilot_length', 2, 'pilot_snr', 1, 'data_snr', 1, 'active', 1}
             'maxmin', {net, 'start', 1, 'threads', 1, 'errors', 'mark', 'progress', []}
             'evaluate', {net, 1, 'uniform'}
             'evaluate_local', {net, 1, 'mmse', 'samples', 8, 'seed', 1, 'drops', 1, 'correlation', 1}
             'optimize', {cellfree.beams(net, 1), 'objective', 'sum_rate', 'start', [], 'consumption', []}
             'evaluate', {cellfree.beams(net, 1), 'eta', 'equal'}
             'fractional_powers', {beams, 0.5, 'gains', net.gains}
             'search', {net, 'links', 'users_per_ap', 1, 'receivers', 'uniform', 'ap_cost', 0}
             'problem', {net, 'optimal'}
             'statistics', {1, 1, 1}
             'local_beams', {1, 1, 'snr', 1}
             'beams_from_second_moments', {1, 2, 'snr', 1, 'serving', 1}
             'scenario', {3, 2, 'ap_positions', ones(3, 2)}
             'realize', {cellfree.scenario(3, 2), 1, 1}};
    for row = 1:size(calls, 1)
        for place = 1:numel(calls{row, 2})
            for value = rubbish
                given = calls{row, 2};
                given(place) = value;
                survives(['cellfree.', calls{row, 1}], given);
            end
        end
    end
    for name = fieldnames(beams)'
        survives('cellfree.optimize', {rmfield(beams, name{1})});
        for value = rubbish
            survives('cellfree.optimize', {setfield(beams, name{1}, value{1})});
        end
    end
end

function survives(name, given)
    try
        found = feval(name, given{:}); %#ok<NASGU>
    catch fault
        is_ours = strncmp(fault.identifier, 'cellfree:', 9) && ~strcmp(fault.identifier, 'cellfree:Internal');
        assert(is_ours, '%s: [%s] %s', name, fault.identifier, fault.message);
    end
end
