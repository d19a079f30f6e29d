function [made, marks] = combiner(kind, name, pairs, extra, varargin)
    % The statistics or beams of one of the crate's combiners, whose name may come before the options.
    %
    % They are sampled when a call first needs them, or now if threads, progress or errors is given.
    names = [cellfree.internal.sampling(), {'combiner_powers', 'check_units'}, extra, {'*'}];
    [chosen, pairs] = cellfree.internal.positional(pairs, names);
    given = cellfree.internal.spread(cellfree.internal.options(pairs, names, varargin{:}, name, chosen));
    controls = intersect(fieldnames(given), {'threads', 'progress', 'errors'});
    run = rmfield(given, setdiff(fieldnames(given), controls));
    marks = [];
    if strcmp(kind, 'beams')
        made = cellfree.internal.make(kind, 'beams_rotations', rmfield(given, controls), {'snr'});
        use = @() cellfree.equal_powers(made, run);
    else
        made = cellfree.internal.make(kind, 'optimize_statistics', rmfield(given, controls), {});
        use = @() cellfree.evaluate(made, 1, 'within_caps', true, run);
    end
    if ~isempty(controls)
        design = use();
        marks = struct('failed', design.failed, 'errors', design.errors);
    end
end
