function result = sampled(call, net, pairs, extra, varargin)
    % Runs a call on one of the crate's combiners, whose name may come before the options.
    cellfree.internal.kind(net, 'net', {'uplink'});
    names = [{'correlation', 'samples', 'seed', 'drops'}, extra, {'*'}];
    [combiner, pairs] = cellfree.internal.positional(pairs, names);
    given = cellfree.internal.options(pairs, names, 'combiner', combiner, varargin{:});
    result = cellfree.internal.call(call, net, given);
end
