function result = sampled(call, net, pairs, extra, varargin)
    % Runs a call on one of the crate's combiners, whose name may come before the options.
    cellfree.internal.kind(net, 'net', {'uplink'});
    names = [cellfree.internal.sampling(), extra, {'*'}];
    [combiner, pairs] = cellfree.internal.positional(pairs, names);
    given = cellfree.internal.options(pairs, names, 'combiner', combiner, varargin{:});
    if isfield(given, 'weights') && ~isempty(cellfree.internal.text(given.weights))
        given = cellfree.internal.renamed(given, 'weights', 'weight_rule');
    end
    result = cellfree.internal.call(call, net, cellfree.internal.spread(given));
end
