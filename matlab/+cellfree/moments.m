function found = moments(source, varargin)
    % The moments of statistics or beams, as arrays. They give the same rates, but no standard errors.
    %
    % Statistics have M x K x K x drops mean and variance, and noise, as cellfree.statistics takes them. Local beams
    % have mean and variance, as cellfree.local_beams takes them. Central ones have signal, interference and shares.
    % APs that depend on each other have mean and second_moments, as the functions from_second_moments take them.
    %
    % Example:
    %   net = cellfree.realize(cellfree.scenario(20, 6, 'pilot_length', 3), 1, 1:4);
    %   found = cellfree.moments(cellfree.statistics(net, 'maximum_ratio'));
    %   own = cellfree.statistics(found.mean, found.variance, found.noise);
    cellfree.internal.need(nargin, {'source'});
    given = cellfree.internal.options(varargin, {'*'});
    if strcmp(cellfree.internal.kind(source, 'source', {'statistics', 'beams'}), 'beams')
        found = cellfree.internal.call('beams_moments', source, given);
    else
        found = cellfree.internal.call('statistics_moments', source, given);
    end
    found = cellfree.internal.renamed(found, 'own_mean', 'mean');
end
