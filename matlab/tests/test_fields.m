function test_fields()
    % A field that is set on a struct counts in every call that takes the struct, as the same option would.
    scenario = {5, 3, 'pilot_length', 2, 'antennas', 2};
    net = cellfree.realize(cellfree.scenario(scenario{:}), 1, 1);
    users = {'max_power', [0.5; 1; 2], 'priorities', [1; 2; 3], 'active', [true; false; true]};
    uplink = {'pilot_snr', 1e10, 'data_snr', 1e12, 'antennas', 3, 'pilots', [1; 1; 1], 'pilot_length', 4, ...
              'serving', ~eye(5, 3), 'gains', 2 * net.gains};
    each(@(varargin) cellfree.uplink(net, varargin{:}), [users, uplink]);
    moments = 0.1 + repmat(reshape(eye(3), 1, 3, 3), 5, 1);
    each(@(varargin) cellfree.statistics(moments, moments, ones(5, 3), varargin{:}), users);
    each(@(varargin) cellfree.statistics(cellfree.uplink(net, varargin{:}), 'maximum_ratio'), users);
    each(@(varargin) cellfree.problem(0.1 * ones(3), 1, varargin{:}), users);
    sampled = {'samples', 30, 'seed', 2, 'drops', 3, 'combiner_powers', [0.1; 1; 0.01], 'correlation', [2, 1; 1, 2]};
    each(@(varargin) cellfree.statistics(net, 'local_mmse', varargin{:}), sampled);
    caps = {'max_power', (1:5)'};
    each(@(varargin) cellfree.beams(net, 3e11, 'local_mmse', varargin{:}), [sampled, caps]);
    each(@(varargin) cellfree.local_beams(moments, moments, 'snr', 1, varargin{:}), [users(3:end), caps]);
    beams = cellfree.beams(net, 3e11);
    beams.priorities = users{4};
    assert(isequal(uses(beams), uses(cellfree.beams(cellfree.uplink(net, users{3:4}), 3e11))));
    each(@(varargin) cellfree.consumption(0.2, 2e7, 'data_share', 1, 'asleep', 0, varargin{:}), ...
         {'circuits', 1, 'links', 0.1});
    each(@(varargin) cellfree.scenario(scenario{:}, varargin{:}), {'side', 300, 'setting', 'textbook'});

    % An empty option is the default, and a row of ones is indices.
    changed = cellfree.uplink(net, users{:}, 'serving', ~eye(5, 3));
    same = cellfree.uplink(changed, 'max_power', [], 'priorities', [], 'active', [], 'serving', []);
    assert(isequal(uses(same), uses(net)));
    assert(isequal(uses(cellfree.uplink(net, 'pilots', ones(1, 3))), uses(cellfree.uplink(net, 'pilots', ones(3, 1)))));
    orthogonal = cellfree.uplink(net, 'pilots', []);
    assert(isequal(orthogonal.pilots, (1:3)') && orthogonal.pilot_length == 3);
    alone = cellfree.uplink(cellfree.uplink(1, 'pilot_length', 4, 'pilot_snr', 1, 'data_snr', 1), 'pilots', 1);
    assert(alone.pilot_length == 4);
end

function each(make, pairs)
    plain = uses(make());
    for i = 1:2:numel(pairs)
        changed = make();
        changed.(pairs{i}) = pairs{i + 1};
        found = uses(changed);
        assert(isequal(found, uses(make(pairs{i:i + 1}))) && ~isequal(found, plain), pairs{i});
    end
end
