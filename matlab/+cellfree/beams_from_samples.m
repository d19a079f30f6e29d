function [beams, marks] = beams_from_samples(channels, precoders, varargin)
    % Beams from your own samples of channels and precoders, to use as those of cellfree.beams.
    %
    % User k receives h_k' * w. The rest is as in cellfree.statistics_from_samples, like users, independent and
    % check_units.
    %
    %   channels   (M N) x samples x K x drops, with the N antennas of each AP together, as in the textbook's code.
    %   precoders  The same, in any scale.
    %   antennas   N. It is required.
    %   central    Whether a precoder spans all APs, and so has one amplitude. Default: false.
    %   normalize  'mean', the default, scales each precoder to a mean power of 1. 'each' does so in each sample.
    %   snr, turn, max_power, priorities and active are as in cellfree.local_beams. The first is required, and linear.
    %
    % Example:
    %   H = complex(randn(6 * 2, 200, 3), randn(6 * 2, 200, 3));
    %   best = cellfree.optimize(cellfree.beams_from_samples(H, H, 'antennas', 2, 'snr', 1));
    cellfree.internal.need(nargin, {'channels', 'precoders'});
    names = {'antennas', 'users', 'snr', 'central', 'independent', 'normalize', 'turn', 'max_power', 'priorities', ...
             'active', 'check_units', '*'};
    given = cellfree.internal.options(varargin, names, 'precoder', []);
    [given, marks] = cellfree.internal.reduced(channels, 'precoders', precoders, given);
    beams = cellfree.internal.make('beams', 'beams_rotations', given, {'snr'});
end
