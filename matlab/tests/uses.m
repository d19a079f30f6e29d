function found = uses(x)
    % What each call that takes one of the toolbox's structs gives for it, as a cell array of arrays.
    net = cellfree.realize(cellfree.scenario(5, 3, 'pilot_length', 2, 'serving_strongest', 4), 1, 1:2);
    switch x.kind
        case 'scenario'
            found = {cellfree.realize(x, 1, 2), cellfree.layout(x, 1, 2), cellfree.local_scattering(x, 1, 2), ...
                     cellfree.line_of_sight(x, 1, 2)};
        case 'uplink'
            found = {cellfree.maxmin(x), cellfree.baseline(x), cellfree.optimize(x, 'sum_rate'), ...
                     cellfree.evaluate(x, 0.1), ...
                     cellfree.optimize(x, 'least_power', 'targets', 1e-4), cellfree.local(x, 'samples', 50), ...
                     cellfree.central(x, 'samples', 50), cellfree.optimize(cellfree.beams(x, 3e11)), ...
                     cellfree.optimize(cellfree.problem(x)), cellfree.maxmin(cellfree.uplink(x)), ...
                     cellfree.optimize(cellfree.statistics(x, 'maximum_ratio')), ...
                     cellfree.equal_powers(cellfree.beams(x, 3e11))};
        case 'statistics'
            found = {cellfree.optimize(x), cellfree.evaluate(x, 0.1), cellfree.optimize(cellfree.problem(x))};
        case 'problem'
            found = {cellfree.optimize(x), cellfree.optimize(x, 'sum_rate'), cellfree.optimize(x, 'product'), ...
                     cellfree.evaluate(x, 0.1), ...
                     cellfree.optimize(x, 'least_power', 'targets', 1e-4)};
        case 'beams'
            equal = cellfree.equal_powers(x);
            gains = {};
            if x.format_version > 1 && ~isfield(x, 'net')
                gains = {'gains', ones(size(equal.amplitudes))};
            end
            found = {cellfree.optimize(x), equal, cellfree.evaluate(x, equal.amplitudes), ...
                     cellfree.fractional_powers(x, 0.5, gains{:}), cellfree.rotations(x)};
        case 'channels'
            found = {cellfree.optimize(x), cellfree.evaluate(x, 'maximum_ratio')};
        case 'consumption'
            found = {cellfree.optimize(cellfree.beams(net, 3e11), 'consumption', x)};
        case 'hardware'
            found = {cellfree.local(net, 'maximum_ratio', 'hardware', x), cellfree.fronthaul_load(net, x, 200, 1e-3)};
        case 'line_of_sight'
            found = {cellfree.local(net, 'maximum_ratio', 'line_of_sight', x)};
    end
    found = cellfun(@numbers, found, 'UniformOutput', false);
end

function found = numbers(result)
    % The part of a result that does not depend on the solver's way.
    found = result;
    if isstruct(result)
        names = {'bits_per_joule', 'value', 'sinr', 'gains', 'ap_positions', 'steering'};
        % The stored files have the value of a solve only for the downlink.
        names = names(isfield(result, names) & (isfield(result, 'ap_powers') | ~strcmp(names, 'value')));
        found = result.(names{1});
    end
end
