function [made, marks] = statistics_from_samples(channels, combiners, varargin)
    % Statistics from your own samples of channels and combiners, to use as those of cellfree.statistics.
    %
    % This is the way to any channel or combiner that the toolbox lacks. A combiner that is 0 in every sample does not
    % serve its user, and one sample is a known channel. An optimum is fitted to its samples: for the rates that it
    % delivers, evaluate it on the statistics of others. Results have standard errors, from 16 runs of neighbouring
    % samples, or 64 if central. So give a time series or subcarriers in their order, with runs much longer than their
    % correlation. The drops that failed are in marks.
    %
    %   channels     (M N) x samples x K x drops, with the N antennas of each AP together, as in the textbook's code.
    %   combiners    The same, for the gains v' * h. Those of y = H x are the conjugates, and are refused.
    %   antennas     N. It is required.
    %   users        K. It settles the reading of a matrix, which could be one user's samples or one sample of all.
    %   data_snr     1 x 1 x drops, linear. It is required.
    %   central      Whether a combiner spans all APs, and so has no weights. Default: false.
    %   independent  The default is exact for any channels, also under blockage or phase noise. It takes K S^2 moments
    %                for a user with S serving APs, up to 2.5e7 in all. true is your own statement that the APs'
    %                channels are independent of each other, which nothing checks. That has less sampling noise.
    %   check_units  As in cellfree.uplink. false also lets combiners pass that look like those of y = H x.
    %   max_power, priorities and active are as in cellfree.uplink.
    %
    % Example:
    %   H = complex(randn(6 * 2, 200, 3), randn(6 * 2, 200, 3));
    %   best = cellfree.optimize(cellfree.statistics_from_samples(H, H, 'antennas', 2, 'data_snr', 1));
    cellfree.internal.need(nargin, {'channels', 'combiners'});
    names = {'antennas', 'users', 'data_snr', 'central', 'independent', 'max_power', 'priorities', 'active', ...
             'check_units', '*'};
    given = cellfree.internal.options(varargin, names);
    [given, marks] = cellfree.internal.reduced(channels, 'combiners', combiners, given);
    made = cellfree.internal.make('statistics', 'optimize_statistics', given, {'data_snr'});
end
