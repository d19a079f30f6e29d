function made = statistics_from_samples(channels, combiners, varargin)
    % Statistics from your own samples of channels and combiners, to use as those of cellfree.statistics.
    %
    % This is the way to any channel or combiner that the toolbox lacks. A combiner that is 0 in every sample does not
    % serve its user, and one sample is a known channel. Results have standard errors. An optimum is fitted to its
    % samples: for rates without that bias, evaluate it on the statistics of others.
    %
    %   channels   (M N) x samples x K x drops, with the N antennas of each AP together, as in the textbook's code.
    %   combiners  The same.
    %   antennas   N. It is required.
    %   data_snr   1 x 1 x drops, linear. It is required.
    %   central    Whether a combiner spans all APs, and so has no weights. Default: false.
    %   max_power, priorities and active are as in cellfree.uplink.
    %
    % Example:
    %   H = complex(randn(6 * 2, 200, 3), randn(6 * 2, 200, 3));
    %   best = cellfree.maxmin(cellfree.statistics_from_samples(H, H, 'antennas', 2, 'data_snr', 1));
    cellfree.internal.need(nargin, {'channels', 'combiners'});
    names = {'antennas', 'data_snr', 'central', 'max_power', 'priorities', 'active', 'threads', 'progress'};
    given = cellfree.internal.reduced(channels, 'combiners', combiners, cellfree.internal.options(varargin, names));
    made = cellfree.internal.make('statistics', 'statistics_maxmin', given, {'data_snr'});
end
