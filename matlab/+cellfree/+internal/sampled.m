function result = sampled(place, net, pairs, extra, design)
    % Solves for a 'local' or a 'central' combiner, whose name may come before the options. With a design, which is an
    % optimum or powers, it scores that instead.
    cellfree.internal.kind(net, 'net', {'uplink'});
    names = [cellfree.internal.sampling(), extra, {'*'}];
    [combiner, pairs] = cellfree.internal.positional(pairs, names);
    given = cellfree.internal.options(pairs, names);
    if ~isempty(combiner)
        given.combiner = with_place(combiner, place);
    end
    if nargin < 5
        result = cellfree.internal.call(place, net, cellfree.internal.spread(given));
        result.combiner = [place, '_mmse'];
        result = cellfree.internal.with(result, given, {'combiner', 'null_share', 'nulled'});
        return
    end
    if isstruct(design)
        given = with_optimum(given, design, place);
    else
        given.powers = cellfree.internal.plain(design);
    end
    if isfield(given, 'weights') && ~isempty(cellfree.internal.text(given.weights))
        given = cellfree.internal.renamed(given, 'weights', 'weight_rule');
    end
    result = cellfree.internal.call(['evaluate_', place], net, cellfree.internal.spread(given));
end

function name = with_place(name, place)
    if any(strcmp(cellfree.internal.text(name), {'mmse', 'partial_mmse'}))
        name = [place, '_', cellfree.internal.text(name)];
    end
end

function given = with_optimum(given, best, place)
    % Adds all that an optimum brings to the options, which must not have any of it already.
    names = {'powers', 'combiner_powers'};
    if strcmp(place, 'local')
        names{end + 1} = 'weights';
    elseif isfield(best, 'weights')
        error('cellfree:Invalid', 'the optimum has weights, so it is a local combiner''s: use evaluate_local');
    end
    if ~isfield(best, 'combiner') && ~isfield(given, 'combiner')
        error('cellfree:Missing', 'combiner is required: this optimum does not say which one it was made for');
    end
    optional = {'combiner', 'null_share', 'nulled'};
    for name = [names, optional(isfield(best, optional))]
        value = cellfree.internal.part(best, name{1}, ['a ', place, ' combiner']);
        if isfield(given, name{1}) && ~(ischar(value) && isequal(given.(name{1}), value))
            error('cellfree:Invalid', '%s is given, but the optimum brings its own: leave it out', name{1});
        end
        given.(name{1}) = value;
    end
end
