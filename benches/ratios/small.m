function small()
    % Times maxmin on one network of 60 x 20, against a drop of a stack. It needs the built toolbox.
    scenario = cellfree.scenario(60, 20, 'pilot_length', 10);
    drops = 200;
    stack = cellfree.realize(scenario, 9, 1:drops);
    each = arrayfun(@(drop) cellfree.realize(scenario, 9, drop), 1:drops, 'UniformOutput', false);
    seconds = zeros(21, 2);
    for turn = 1:size(seconds, 1)
        started = tic();
        for drop = 1:drops
            alone = cellfree.maxmin(each{drop});
        end
        seconds(turn, 1) = toc(started);
        started = tic();
        whole = cellfree.maxmin(stack, 'threads', 1);
        seconds(turn, 2) = toc(started);
        assert(alone.value == whole.value(end));
    end
    ratios = seconds(:, 1) ./ seconds(:, 2);
    fprintf('| the same in Octave, at 60 x 20 | %.0f us | %.1f us | %.1f (%.1f) |\n', ...
            1e6 * median(seconds) / drops, median(ratios), max(ratios));
end
