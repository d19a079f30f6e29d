function [made, marks] = statistics(source, varargin)
    % The moments of any combiner, for cellfree.optimize, evaluate, problem and moments.
    %
    % cellfree.statistics(mean, variance, noise, ...) takes your own. With g = v_mk' * h_mj, the gain of user j
    % through AP m's combiner for user k:
    %
    %   mean      M x K x K x drops: E g at (m, k, j), real or complex.
    %   variance  M x K x K x drops: Var g.
    %   noise     M x K x drops: E |v_mk|^2 over the linear data SNR. 0 marks an AP that does not serve k.
    %   max_power, priorities, active and check_units are options, as in cellfree.uplink.
    %
    % cellfree.statistics(net, combiner, ...) needs a combiner: 'maximum_ratio', 'zero_forcing',
    % 'protective_zero_forcing', 'local_mmse', 'local_partial_mmse', 'central_mmse' or 'central_partial_mmse'. MMSE
    % combiners are sampled once: see cellfree.keep_samples.
    % It takes the options of cellfree.local, and K x drops combiner_powers, which are the caps by default.
    % With threads, progress or errors it samples at once, and the drops that failed are in marks.
    %
    % The first form takes the APs as independent: see also statistics_from_second_moments and statistics_from_samples.
    %
    % Example:
    %   net = cellfree.realize(cellfree.scenario(20, 6, 'pilot_length', 3), 1, 1:4);
    %   best = cellfree.optimize(cellfree.statistics(net, 'local_partial_mmse'));
    cellfree.internal.need(nargin, {'mean'});
    if isstruct(source)
        [made, marks] = cellfree.internal.combiner('statistics', 'combiner', varargin, {}, 'net', source);
    else
        names = {'mean', 'variance', 'noise'};
        marks = [];
        cellfree.internal.need(nargin, names);
        given = cellfree.internal.options(varargin(3:end), {'max_power', 'priorities', 'active', 'check_units'}, ...
                                          'mean', source, 'variance', varargin{1}, 'noise', varargin{2});
        made = cellfree.internal.make('statistics', 'optimize_statistics', given, names);
    end
end
