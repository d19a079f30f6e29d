function [found, marks] = draw(call, scenario, seed, drops, pairs, names)
    % Runs a call on the drops of a scenario.
    cellfree.internal.kind(scenario, 'scenario', {'scenario'});
    if isempty(seed) || isempty(drops)
        error('cellfree:Missing', 'seed and drops are required, and must not be empty');
    end
    given = cellfree.internal.options(pairs, [names, {'*'}], 'seed', seed, 'drops', drops);
    [found, marks] = cellfree.internal.call(call, scenario, given);
end
