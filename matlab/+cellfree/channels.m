function [made, marks] = channels(source, varargin)
    % Samples of channels or of their estimates, for which cellfree.optimize designs the precoders.
    %
    % User k receives h_k' * w, so for y = H x, pass the conjugate of H. One sample is the classic problem on a known
    % channel. Many give the hardening bound, with caps on the mean powers. Errors are taken as independent of the
    % estimates, and between the APs. For a limit on the total power, give all antennas to one AP.
    %
    % cellfree.channels(H, ...) takes (M N) x samples x K x drops, with the N antennas of each AP together. A drop may
    % have 2.5e7 entries and 2,000 users.
    %
    %   antennas          N. It is required.
    %   snr               1 x 1 x drops: an AP's power of 1 over a user's noise, linear. It is required.
    %   users             K. It settles the reading of a matrix, as in cellfree.statistics_from_samples.
    %   error_variance    M x K x drops: that of an estimate's error at each antenna. Default: 0.
    %   error_covariance  In its place: N x N x M x K x drops.
    %   serving           M x K x drops mask of the APs that serve each user. Default: all.
    %   max_power, priorities, active and check_units are as in cellfree.local_beams.
    %
    % cellfree.channels(net, snr, ...) draws an uplink's MMSE estimates into the field channels, with their errors and
    % its serving sets. It takes max_power, correlation, line_of_sight, samples, seed and drops, as cellfree.beams does.
    % There are 100 samples by default, and the phase of a line of sight must not be unknown.
    %
    % Example:
    %   H = complex(randn(6 * 2, 1, 3), randn(6 * 2, 1, 3));
    %   known = cellfree.channels(H, 'antennas', 2, 'snr', 10);
    %   best = cellfree.optimize(known, 'sum_rate');
    %   usual = cellfree.evaluate(known, 'regularized_zero_forcing');
    cellfree.internal.need(nargin, {'channels'});
    marks = [];
    if isfield(source, 'kind')
        cellfree.internal.need(nargin, {'net', 'snr'});
        [made, marks] = drawn(source, varargin{1}, varargin(2:end));
        asked = {};
    else
        names = {'antennas', 'snr', 'users', 'error_variance', 'error_covariance', 'serving', 'max_power', ...
                 'priorities', 'active', 'check_units'};
        made = cellfree.internal.options(varargin, names, 'channels', source);
        sizes = size(cellfree.internal.samples('channels', source, made));
        made = rmfield(made, intersect(fieldnames(made), {'users'}));
        asked = fieldnames(made);
        if ~isfield(made, 'snr')
            error('cellfree:Missing', 'snr is required: no default can be right');
        elseif isfield(made, 'error_variance') && isscalar(made.error_variance)
            made.error_variance = repmat(made.error_variance, sizes(2), size(source, 3));
        end
    end
    made = cellfree.internal.make('channels', 'evaluate_channels', made, {}, asked);
end

function [made, marks] = drawn(net, snr, pairs)
    cellfree.internal.kind(net, 'net', {'uplink'});
    names = {'max_power', 'correlation', 'line_of_sight', 'samples', 'seed', 'drops', 'check_units', '*'};
    given = cellfree.internal.spread(cellfree.internal.options(pairs, names, 'snr', snr));
    [made, marks] = cellfree.internal.call('draw_channels', net, ...
                                           cellfree.internal.renamed(given, 'max_power', 'ap_caps'));
    made.antennas = size(made.channels, 1) / size(net.gains, 1);
    made = cellfree.internal.with_switch(cellfree.internal.with(made, given, {'snr', 'max_power', 'check_units'}), net);
    made = cellfree.internal.with(made, net, {'serving', 'priorities', 'active'});
end
