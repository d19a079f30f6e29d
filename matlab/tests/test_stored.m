function test_stored()
    % Structs are stored data. The files in the folder stored never change: every release must take them.
    folder = fullfile(fileparts(mfilename('fullpath')), 'stored');
    files = dir(fullfile(folder, '*.mat'));
    assert(~isempty(files));
    for file = {files.name}
        old = load(fullfile(folder, file{1}));
        for name = fieldnames(old.structs)'
            cellfun(@(found, right) close_to(found, right, 1e-4), uses(old.structs.(name{1})), old.expected.(name{1}));
        end
    end

    % These went by a default that has changed.
    old = load(fullfile(folder, '0.1.4.mat'));
    for name = {'textbook', 'loud_scenario'}
        best = cellfree.maxmin(cellfree.realize(old.structs.(name{1}), 1, 2));
        close_to(best.sinr, old.defaults.(name{1}), 1e-6);
    end
    net = cellfree.realize(cellfree.scenario(5, 3, 'pilot_length', 2, 'serving_strongest', 4), 1, 1:2);
    beams = cellfree.beams(net, 3e11, 'max_power', [0, 1, 1, 1, 1]);
    best = cellfree.optimize(beams, 'consumption', old.structs.consumption);
    close_to(best.bits_per_joule, old.defaults.consumption, 1e-6);
end
