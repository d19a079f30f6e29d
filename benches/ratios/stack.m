function stack(file)
    % Times a stack of drops in the toolbox, one drop alone, and the same fixed point in plain Octave.
    %
    % Prints [seconds, mean level, seconds of one drop, the peer's seconds for it] for a JSON file.
    given = jsondecode(fileread(file));
    drawn = cellfree.realize(cellfree.scenario(100, 40, 'pilot_length', 20), 1, 0:given.drops - 1);
    [gains, pilots, snr] = deal(drawn.gains, drawn.pilots, drawn.data_snr);
    whole = zeros(1, 5);
    for turn = 1:5
        started = tic();
        net = cellfree.uplink(gains, 'pilots', pilots, 'pilot_length', 20, 'pilot_snr', snr, 'data_snr', snr);
        best = cellfree.maxmin(net, 'threads', given.threads);
        levels = best.bounds.lower;
        whole(turn) = toc(started);
        clear('best');
    end

    alone = zeros(2, 51);
    for d = 1:size(alone, 2)
        net = cellfree.uplink(drawn, 'gains', gains(:, :, d), 'pilots', pilots(:, d));
        started = tic();
        best = cellfree.maxmin(net);
        alone(1, d) = toc(started);
        started = tic();
        level = fixed_point(net.gains, net.pilots, 20, snr);
        alone(2, d) = toc(started);
        assert(abs(level / best.bounds.lower - 1) < 1e-8);
    end
    fprintf('[%.17g, %.17g, %.17g, %.17g]\n', min(whole), mean(levels), median(alone, 2));
end

function level = fixed_point(beta, pilots, pilot_length, snr)
    % The normalized fixed point to a gap of 1e-9. All pilots' systems are the blocks of one matrix, which is
    % faster than a loop over them.
    shared = double(pilots == pilots');
    weighted = beta ./ (1 / (pilot_length * snr) + beta * shared);
    identity = eye(numel(pilots));
    powers = ones(numel(pilots), 1);
    while true
        gram = (beta' * (weighted ./ (beta * powers + 1 / snr))) .* shared;
        sinr = 1 ./ diag(inv(gram .* powers' + identity)) - 1;
        level = min(sinr);
        if max(sinr) < level * (1 + 1e-9)
            return
        end
        powers = powers ./ sinr;
        powers = powers / max(powers);
    end
end
